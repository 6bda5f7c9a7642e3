import { t } from "elysia";
import type { Database } from "../../infra/database/database.ts";
import { badRequest } from "../../infra/errors.ts";
import { returns } from "../../infra/http/returns.ts";
import { JsonObject, Nullable, Uuid } from "../../protocol/schema.ts";
import { Peer } from "../../protocol/workspace.ts";
import { requireSelf } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Discovery } from "./discovery.ts";
import { Heartbeat, type Heartbeats } from "./heartbeats.ts";
import type { Registration } from "./registration.ts";

const invalid = "invalid request body";

interface Deps {
  router: Router;
  db: Database;
  workspaces: Workspaces;
  registration: Registration;
  heartbeats: Heartbeats;
  discovery: Discovery;
}

export function registryRoutes({ router, db, workspaces, registration, heartbeats, discovery }: Deps) {
  return router()
    .post(
      "/registry/register",
      async ({ body, caller }) => ({
        status: "registered",
        ...(await registration.register({ ...body, id: body.id.toLowerCase() }, caller)),
      }),
      {
        access: { who: "optional", invalid },
        body: t.Object({
          id: Uuid,
          agent_card: JsonObject,
          url: t.Optional(Nullable(t.String())),
          delivery_mode: t.Optional(Nullable(t.String({ description: "`push` or `poll`" }))),
        }),
        detail: { summary: "Register an agent; the first call for a new external workspace needs no token" },
      },
    )
    .post(
      "/registry/heartbeat",
      async ({ body, caller }) => {
        const id = body.workspace_id.toLowerCase();
        requireSelf(caller, id);
        await db.write(async (tx) => heartbeats.record(tx, await workspaces.require(id, tx.sql), body));
        return { status: "ok" };
      },
      {
        access: { who: "member", uncounted: true, mendsText: true, invalid },
        body: t.Object({ workspace_id: Uuid, ...Heartbeat.properties }),
        detail: { summary: "Report that an agent is alive; send one every 30 s" },
      },
    )
    .post(
      "/registry/update-card",
      async ({ body, caller }) => {
        const id = body.workspace_id.toLowerCase();
        requireSelf(caller, id);
        await registration.updateCard(id, body.agent_card);
        return { status: "updated" };
      },
      {
        access: { who: "member", invalid },
        body: t.Object({ workspace_id: Uuid, agent_card: JsonObject }),
        detail: { summary: "Replace an agent's card" },
      },
    )
    .get(
      "/registry/discover/:id",
      ({ params, caller, principal, request }) => {
        if (caller.kind === "anonymous" && !request.headers.has("x-workspace-id")) {
          throw badRequest("X-Workspace-ID header is required");
        }
        return discovery.discover(params.id, principal());
      },
      { access: "optional", detail: { summary: "Find out how to reach a workspace" } },
    )
    .get("/registry/:id/peers", ({ params, query }) => discovery.peers(params.id, query.q), {
      access: "self",
      query: t.Object({ q: t.Optional(t.String({ description: "Part of a name or role" })) }),
      detail: {
        summary: "List the workspaces that one may talk to: siblings, children, parent",
        ...returns(t.Array(Peer)),
      },
    })
    .post(
      "/registry/check-access",
      async ({ body, principal }) => ({
        allowed: await discovery.checkAccess(body.caller_id, body.target_id, principal()),
      }),
      {
        access: { who: "member", invalid },
        body: t.Object({ caller_id: t.String({ minLength: 1 }), target_id: t.String({ minLength: 1 }) }),
        detail: { summary: "Whether the hierarchy lets one workspace talk to another" },
      },
    );
}
