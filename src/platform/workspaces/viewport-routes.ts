import { t } from "elysia";
import type { Database } from "../../infra/database/database.ts";
import { Coordinate } from "../../protocol/workspace.ts";
import type { Router } from "../auth/router.ts";
import type { Events } from "../events/events.ts";
import { readStored, writeStored } from "../stored-settings.ts";
import type { Workspaces } from "./workspaces.ts";

const KEY = "viewport";

const Viewport = t.Object({ x: t.Number(), y: t.Number(), zoom: t.Number({ exclusiveMinimum: 0 }) });

const Positions = t.Object({
  positions: t.Array(t.Object({ id: t.String(), x: Coordinate, y: Coordinate }), { maxItems: 10_000 }),
});

interface Deps {
  router: Router;
  db: Database;
  events: Events;
  workspaces: Workspaces;
}

export function viewportRoutes({ router, db, events, workspaces }: Deps) {
  return router()
    .get(
      "/canvas/viewport",
      async () => (await readStored<typeof Viewport.static>(db.read, KEY)) ?? { x: 0, y: 0, zoom: 1 },
      { access: "admin", detail: { summary: "The part of the chart that the canvas shows" } },
    )
    .put(
      "/canvas/viewport",
      async ({ body }) => {
        await db.write((tx) => writeStored(tx, KEY, body));
        return { status: "saved" };
      },
      { access: "admin", body: Viewport, detail: { summary: "Save the canvas's viewport" } },
    )
    .patch(
      "/canvas/positions",
      async ({ body }) => {
        const live = new Set((await workspaces.all()).map(({ id }) => id));
        const positions = body.positions.filter(({ id }) => live.has(id));
        await db.write(async (tx) => {
          for (const { id, x, y } of positions) {
            await workspaces.set(tx, id, { x, y });
            await events.emit(tx, "WORKSPACE_UPDATED", id, { x, y });
          }
        });
        return { status: "saved", count: positions.length };
      },
      {
        access: "admin",
        body: Positions,
        detail: { summary: "Place many cards in one write; ids of no live workspace are passed over" },
      },
    );
}
