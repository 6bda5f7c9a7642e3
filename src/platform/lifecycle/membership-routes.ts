import { t } from "elysia";
import { Exchange } from "../../infra/http/exchange.ts";
import { CreateWorkspace } from "../../protocol/workspace.ts";
import type { Router } from "../auth/router.ts";
import { connectionFor } from "../registry/connection.ts";
import { isExternal } from "../workspaces/row.ts";
import type { Lifecycle } from "./lifecycle.ts";

export function membershipRoutes({ router, lifecycle }: { router: Router; lifecycle: Lifecycle }) {
  const connection = (request: Request, id: string, token: string) =>
    connectionFor(id, Exchange.of(request).publicUrl, token);

  return router()
    .post(
      "/workspaces",
      async ({ body, principal, request, status: answer }) => {
        const { row, token, warnings } = await lifecycle.create(body, principal().actor);
        const { id, status, workspace_access } = row;
        const created = { id, status, warnings: warnings.length > 0 ? warnings : undefined };
        if (!isExternal(row)) {
          // Clients expect this status whatever follows, be it a failed launch or the pause of its team.
          const managed = { status: "provisioning", awareness_namespace: `workspace:${id}`, workspace_access };
          return answer(201, { ...created, ...managed });
        }
        return answer(201, { ...created, external: true, connection: token && connection(request, id, token) });
      },
      {
        access: { who: "admin", invalid: "invalid workspace payload" },
        body: CreateWorkspace,
        detail: { summary: "Create a workspace" },
      },
    )
    .delete(
      "/workspaces/:id",
      async ({ params, query: { confirm = false, purge = false }, status }) => {
        const removed = await lifecycle.remove(params.id, { confirm, purge });
        if (removed.confirmed) return { status: purge ? "purged" : "removed", cascade_deleted: removed.descendants };
        return status(409, {
          status: "confirmation_required",
          message: "This workspace leads a team, which would be deleted with it; repeat the call with ?confirm=true.",
          children: removed.children,
          children_count: removed.children.length,
        });
      },
      {
        access: "admin",
        query: t.Object({
          confirm: t.Optional(t.Boolean({ description: "Also delete its team" })),
          purge: t.Optional(t.Boolean({ description: "Also erase its tasks, activity and events" })),
        }),
        detail: { summary: "Delete a workspace" },
      },
    )
    .get(
      "/workspaces/:id/external/connection",
      async ({ params, request }) => {
        await lifecycle.requireExternal(params.id);
        return { connection: connection(request, params.id, "") };
      },
      { access: "self", detail: { summary: "How to connect an external workspace's agent" } },
    )
    .post(
      "/workspaces/:id/external/rotate",
      async ({ params, principal, request }) => ({
        connection: connection(request, params.id, await lifecycle.rotate(params.id, principal().actor)),
      }),
      { access: "self", detail: { summary: "Replace all the tokens of an external workspace with a new one" } },
    );
}
