import { t } from "elysia";
import { badRequest, forbidden } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { FileQuestion, Provision } from "../../protocol/hosting.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Caller } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Orgs } from "../orgs/orgs.ts";
import { CONFIG_PATH, type Hosting } from "./hosting.ts";

type Deps = Base & { router: Router; orgs: Orgs; hosting: Hosting };

const InstanceId = t.Optional(t.String({ maxLength: 100 }));

/** It names a folder and a container. */
function workspaceId(text: string): string {
  if (!isUuid(text)) throw badRequest("invalid workspace ID");
  return text.toLowerCase();
}

function orgOf(caller: Caller): string {
  if (caller.kind !== "tenant") throw forbidden("only a tenant may use this route");
  return caller.orgId;
}

function workspaceRoutes({ router, hosting: { workspaces } }: Deps) {
  return router()
    .post(
      "/cp/workspaces/provision",
      async ({ body, caller, request, status }) => {
        if (body.org_id !== orgOf(caller)) throw forbidden("org_id is not this tenant's");
        Exchange.of(request).keepOpen();
        const asked = { ...body, workspace_id: workspaceId(body.workspace_id) };
        return status(201, await workspaces.provision(body.org_id, asked));
      },
      { access: "tenant", body: Provision, detail: { summary: "Launch a workspace's agent" } },
    )
    .delete(
      "/cp/workspaces/:id",
      async ({ params, query, caller }) => {
        const options = { instanceId: query.instance_id, erase: query.erase };
        await workspaces.stop(orgOf(caller), workspaceId(params.id), options);
        return { status: "terminated" };
      },
      {
        access: "tenant",
        query: t.Object({ instance_id: InstanceId, erase: t.Optional(t.Boolean()) }),
        detail: { summary: "Stop a workspace's agent, and with `erase` delete its files" },
      },
    )
    .get(
      "/cp/workspaces/:id/status",
      ({ params, query, caller }) => workspaces.status(orgOf(caller), workspaceId(params.id), query.instance_id),
      { access: "tenant", query: t.Object({ instance_id: InstanceId }), detail: { summary: "Whether an agent runs" } },
    )
    .post(
      "/cp/workspaces/:id/files",
      ({ params, body, caller }) => workspaces.files(orgOf(caller), workspaceId(params.id), body),
      { access: "tenant", body: FileQuestion, detail: { summary: "Read the files of an agent that is not running" } },
    );
}

export function hostingRoutes(deps: Deps) {
  const { router, settings, orgs, hosting } = deps;
  const routes = router()
    .get(
      CONFIG_PATH,
      ({ request }) => ({
        // The address by which it has just got here, which the public one may not be from inside a container.
        MOLECULE_CP_URL: new URL(request.url).origin,
        MOLECULE_CP_SHARED_SECRET: settings.provisionSecret ?? "",
      }),
      { access: "tenant", detail: { summary: "The settings that a tenant fetches when it starts" } },
    )
    .get(
      "/cp/admin/workspaces/:id/console",
      async ({ params, caller }) => ({
        output: await hosting.workspaces.console(
          caller.kind === "tenant" ? caller.orgId : null,
          workspaceId(params.id),
        ),
      }),
      { access: { who: ["operator", "tenant"] }, detail: { summary: "The end of an agent's output" } },
    )
    .get(
      "/cp/admin/orgs/:slug/admin-token",
      async ({ params }) => ({ admin_token: (await hosting.keys.of((await orgs.require(params.slug)).id)).adminToken }),
      { access: "operator", detail: { summary: "A tenant's admin token" } },
    )
    .get(
      "/cp/admin/tenants/:slug/diagnostics",
      async ({ params }) => hosting.diagnose(await orgs.require(params.slug)),
      {
        access: "operator",
        detail: { summary: "A tenant's state, health and latest output" },
      },
    );

  const summaries = {
    stop: "Stop a tenant and its agents, and keep its data",
    start: "Start a tenant that is stopped or has failed",
    redeploy: "Stop a tenant and start it again",
  };
  for (const action of ["stop", "start", "redeploy"] as const) {
    routes.post(
      `/cp/admin/tenants/:slug/${action}`,
      async ({ params }) => hosting.control(await orgs.require(params.slug), action),
      { access: "operator", detail: { summary: summaries[action] } },
    );
  }
  if (settings.provisionSecret) routes.use(workspaceRoutes(deps));
  return routes;
}
