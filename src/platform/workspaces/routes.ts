import { t } from "elysia";
import { gone, notFound } from "../../infra/errors.ts";
import { returns } from "../../infra/http/returns.ts";
import { UpdateWorkspace, Workspace } from "../../protocol/workspace.ts";
import type { Router } from "../auth/router.ts";
import { workspaceNotFound } from "./queries.ts";
import { changesMount } from "./update.ts";
import type { Workspaces } from "./workspaces.ts";

function retired(): never {
  throw gone('teams are parent links: create members with "parent_id", and fold a team with PATCH {"collapsed":true}');
}

export function workspaceRoutes({ router, workspaces }: { router: Router; workspaces: Workspaces }) {
  return router()
    .get("/workspaces", async () => (await workspaces.all()).map(workspaces.view), {
      access: "admin",
      detail: { summary: "List the workspaces, oldest first", ...returns(t.Array(Workspace)) },
    })
    .get(
      "/workspaces/:id",
      async ({ params: { id }, query, caller }) => {
        const row = await workspaces.find(id);
        if (!row) throw workspaceNotFound();
        if (row.status === "removed" && !(caller.kind === "admin" && query.include_removed)) {
          const hint = "It was deleted and does not come back; stop its agent, or create a new workspace.";
          throw gone("workspace removed", { id, removed_at: row.status_since, hint });
        }
        return caller.kind === "admin" ? workspaces.view(row) : workspaces.ownView(row);
      },
      {
        access: { who: "self", afterRemoval: true },
        query: t.Object({ include_removed: t.Optional(t.Boolean()) }),
        detail: { summary: "Read a workspace", ...returns(Workspace) },
      },
    )
    .get(
      "/workspaces/:id/state",
      async ({ params: { id } }) => {
        const row = await workspaces.find(id);
        if (!row || row.status === "removed") {
          throw notFound("workspace not found", { workspace_id: id, deleted: true, status: row?.status });
        }
        const { status, config_version } = row;
        return { workspace_id: id, status, paused: status === "paused", deleted: false, config_version };
      },
      {
        access: { who: "self", afterRemoval: true },
        detail: { summary: "What a remote agent polls to learn that it is paused or deleted" },
      },
    )
    .patch(
      "/workspaces/:id",
      async ({ params, body, principal }) => {
        await workspaces.update(params.id, body, principal());
        return { status: "updated", needs_restart: changesMount(body) || undefined };
      },
      { access: "self", body: UpdateWorkspace, detail: { summary: "Change a workspace" } },
    )
    .post("/workspaces/:id/expand", retired, { access: "self", detail: { summary: "Always 410", deprecated: true } })
    .post("/workspaces/:id/collapse", retired, { access: "self", detail: { summary: "Always 410", deprecated: true } });
}
