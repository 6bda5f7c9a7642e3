import { t } from "elysia";
import type { Database } from "../../infra/database/database.ts";
import type { Router } from "../auth/router.ts";

const KEY = "viewport";

const Viewport = t.Object({ x: t.Number(), y: t.Number(), zoom: t.Number({ exclusiveMinimum: 0 }) });

export function viewportRoutes({ router, db }: { router: Router; db: Database }) {
  return router()
    .get(
      "/canvas/viewport",
      async (): Promise<typeof Viewport.static> => {
        const row = await db.read.selectFrom("settings").select("value").where("key", "=", KEY).executeTakeFirst();
        return row ? JSON.parse(row.value) : { x: 0, y: 0, zoom: 1 };
      },
      { access: "admin", detail: { summary: "The part of the chart that the canvas shows" } },
    )
    .put(
      "/canvas/viewport",
      async ({ body }) => {
        const value = JSON.stringify(body);
        await db.write(({ sql }) =>
          sql
            .insertInto("settings")
            .values({ key: KEY, value })
            .onConflict((row) => row.column("key").doUpdateSet({ value }))
            .execute(),
        );
        return { status: "saved" };
      },
      { access: "admin", body: Viewport, detail: { summary: "Save the canvas's viewport" } },
    );
}
