import type { AnyElysia } from "elysia";
import type { Environment } from "../infra/environment.ts";
import type { Edge } from "../infra/http/edge.ts";
import { a2aRoutes } from "./a2a/routes.ts";
import { activityRoutes } from "./activity/routes.ts";
import { approvalRoutes } from "./approvals/routes.ts";
import { auditRoutes } from "./audit/routes.ts";
import { createRoot, routeTable } from "./auth/router.ts";
import { sessionRoutes } from "./auth/session-routes.ts";
import { isForOtherTenant } from "./auth/tenant.ts";
import { tokenRoutes } from "./auth/token-routes.ts";
import type { Base } from "./base.ts";
import { budgetRoutes } from "./budgets/routes.ts";
import { bundleRoutes } from "./bundles/routes.ts";
import { canvasRoutes } from "./canvas/routes.ts";
import { channelRoutes } from "./channels/routes.ts";
import { checkpointRoutes } from "./checkpoints/routes.ts";
import { delegationRoutes } from "./delegations/routes.ts";
import { taskRoutes } from "./delivery/routes.ts";
import { eventRoutes } from "./events/routes.ts";
import { createFeatures, type Features, type Overrides } from "./features.ts";
import { fileRoutes } from "./files/routes.ts";
import { hostedRoutes } from "./hosted/routes.ts";
import { instructionRoutes } from "./instructions/routes.ts";
import { controlRoutes } from "./lifecycle/control-routes.ts";
import { membershipRoutes } from "./lifecycle/membership-routes.ts";
import { linkRoutes } from "./link/routes.ts";
import { mcpRoutes } from "./mcp/routes.ts";
import { memoryRoutes } from "./memory/routes.ts";
import { modelRoutes } from "./models/routes.ts";
import { openApiRoutes } from "./openapi/routes.ts";
import { operationRoutes } from "./operations/routes.ts";
import { orgRoutes } from "./orgs/routes.ts";
import { pluginRoutes } from "./plugins/routes.ts";
import { proxyRoutes } from "./proxy/routes.ts";
import { recordRoutes } from "./records/routes.ts";
import { registryRoutes } from "./registry/routes.ts";
import { scheduleRoutes } from "./schedules/routes.ts";
import { secretRoutes } from "./secrets/routes.ts";
import { templateRoutes } from "./templates/routes.ts";
import { terminalRoutes } from "./terminal/routes.ts";
import { webRoutes } from "./web/routes.ts";
import { webhookRoutes } from "./webhooks/routes.ts";
import { workspaceRoutes } from "./workspaces/routes.ts";
import { viewportRoutes } from "./workspaces/viewport-routes.ts";

export type { Overrides };

function createApi(features: Features) {
  const self = { ...features, api: (): AnyElysia => api };
  const api = createRoot(features.log)
    .use(operationRoutes(features))
    .use(sessionRoutes(features))
    .use(tokenRoutes(features))
    .use(workspaceRoutes(features))
    .use(membershipRoutes(features))
    .use(controlRoutes(features))
    .use(recordRoutes(features))
    .use(viewportRoutes(features))
    .use(secretRoutes(features))
    .use(registryRoutes(features))
    .use(proxyRoutes(features))
    .use(taskRoutes(features))
    .use(delegationRoutes(features))
    .use(activityRoutes(features))
    .use(linkRoutes(features))
    .use(eventRoutes(features))
    .use(modelRoutes(features))
    .use(orgRoutes(features))
    .use(fileRoutes(features))
    .use(memoryRoutes(features))
    .use(scheduleRoutes(features))
    .use(webhookRoutes(features))
    .use(budgetRoutes(features))
    .use(instructionRoutes(features))
    .use(checkpointRoutes(features))
    .use(templateRoutes(features))
    .use(pluginRoutes(features))
    .use(bundleRoutes(features))
    .use(terminalRoutes(features))
    .use(webRoutes(features))
    .use(approvalRoutes(features))
    .use(auditRoutes(features))
    .use(channelRoutes(features))
    .use(hostedRoutes(features))
    .use(a2aRoutes(features))
    .use(mcpRoutes(self))
    .use(openApiRoutes(self))
    .use(canvasRoutes(features));
  return api;
}

/** Every route with its input and answer, from which the canvas derives its client. */
export type Api = ReturnType<typeof createApi>;

export async function createApp(base: Base, env: Environment, overrides: Overrides) {
  let listening: Edge;
  const features = await createFeatures(base, env, overrides, () => listening);
  const { settings, log, loops, backend, tasks, links, lifecycle, metrics } = features;
  const api = createApi(features);
  let recovering: Promise<void> | null = null;

  function handle(request: Request): Response | Promise<Response> {
    // A task admitted during the recovery would be taken for one that the last run left behind.
    if (recovering) return recovering.then(() => handle(request));
    return isForOtherTenant(request, settings.orgId) ? new Response(null, { status: 404 }) : api.fetch(request);
  }

  return {
    ...features,
    routes: routeTable(api),
    handle,
    observe: metrics.observe,

    async start(edge: Edge): Promise<void> {
      listening = edge;
      log.debug("agents are launched by this provisioner", { provisioner: backend.name });
      recovering = tasks.recover().then(() => {
        recovering = null;
      });
      await recovering;
      loops.start();
    },

    async stop(): Promise<void> {
      await loops.stop();
      await features.channels.stop();
      tasks.stop();
      await links.stop();
      await lifecycle.stop();
      await features.memories.stop();
    },
  };
}

export type App = Awaited<ReturnType<typeof createApp>>;
