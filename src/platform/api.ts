import type { AnyElysia } from "elysia";
import type { UnionToIntersect } from "elysia/types";
import { createRoot } from "../infra/http/routing.ts";
import { a2aRoutes } from "./a2a/routes.ts";
import { activityRoutes } from "./activity/routes.ts";
import { approvalRoutes } from "./approvals/routes.ts";
import { auditRoutes } from "./audit/routes.ts";
import { sessionRoutes } from "./auth/session-routes.ts";
import { tokenRoutes } from "./auth/token-routes.ts";
import { budgetRoutes } from "./budgets/routes.ts";
import { bundleRoutes } from "./bundles/routes.ts";
import { canvasRoutes } from "./canvas/routes.ts";
import { channelRoutes } from "./channels/routes.ts";
import { checkpointRoutes } from "./checkpoints/routes.ts";
import { delegationRoutes } from "./delegations/routes.ts";
import { taskRoutes } from "./delivery/routes.ts";
import { eventRoutes } from "./events/routes.ts";
import type { Features } from "./features.ts";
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

function routers(features: Features, api: () => AnyElysia) {
  const self = { ...features, api };
  return [
    operationRoutes(features),
    sessionRoutes(features),
    tokenRoutes(features),
    workspaceRoutes(features),
    membershipRoutes(features),
    controlRoutes(features),
    recordRoutes(features),
    viewportRoutes(features),
    secretRoutes(features),
    registryRoutes(features),
    proxyRoutes(features),
    taskRoutes(features),
    delegationRoutes(features),
    activityRoutes(features),
    linkRoutes(features),
    eventRoutes(features),
    modelRoutes(features),
    orgRoutes(features),
    fileRoutes(features),
    memoryRoutes(features),
    scheduleRoutes(features),
    webhookRoutes(features),
    budgetRoutes(features),
    instructionRoutes(features),
    checkpointRoutes(features),
    templateRoutes(features),
    pluginRoutes(features),
    bundleRoutes(features),
    terminalRoutes(features),
    webRoutes(features),
    approvalRoutes(features),
    auditRoutes(features),
    channelRoutes(features),
    hostedRoutes(features),
    a2aRoutes(features),
    mcpRoutes(self),
    openApiRoutes(self),
    canvasRoutes(features),
  ] as const;
}

/** Every route with its input and answer, from which the canvas derives its client. */
export type Routes = UnionToIntersect<ReturnType<typeof routers>[number]["~Routes"]>;

// Mounted in a loop, since a chain of this many `use` calls is deeper than the compiler follows.
export function createApi(features: Features): AnyElysia {
  const api: AnyElysia = createRoot(features.log);
  for (const router of routers(features, () => api)) api.use(router as AnyElysia);
  return api;
}
