import type { Environment } from "../infra/environment.ts";
import type { Edge } from "../infra/http/edge.ts";
import { loadAdminToken } from "./auth/admin-token.ts";
import { createCredentials } from "./auth/credentials.ts";
import { createGuard } from "./auth/guard.ts";
import { createIdentities } from "./auth/identity.ts";
import { createRateLimiter } from "./auth/rate-limit.ts";
import { createRoot, createRouter, routeTable } from "./auth/router.ts";
import { sessionRoutes } from "./auth/session-routes.ts";
import { createSessions } from "./auth/sessions.ts";
import { tokenRoutes } from "./auth/token-routes.ts";
import { createTokens } from "./auth/tokens.ts";
import type { Base } from "./base.ts";
import { canvasRoutes } from "./canvas/routes.ts";
import { createEvents } from "./events/events.ts";
import { createFeed } from "./events/feed.ts";
import { eventRoutes } from "./events/routes.ts";
import { createModels } from "./models/models.ts";
import { modelRoutes } from "./models/routes.ts";
import { orgRoutes } from "./orgs/routes.ts";
import { secretRoutes } from "./secrets/routes.ts";
import { createSecrets } from "./secrets/secrets.ts";
import { openVault } from "./secrets/vault.ts";
import { workspaceRoutes } from "./workspaces/routes.ts";
import { createWorkspaces } from "./workspaces/workspaces.ts";

export type Overrides = object;

export async function createApp(base: Base, env: Environment, _overrides: Overrides) {
  const vault = await openVault(base);
  const events = createEvents(base);
  const credentials = createCredentials(base);
  const rateLimiter = createRateLimiter(base);
  const adminToken = loadAdminToken({ ...base, vault });
  const identities = createIdentities({ credentials, adminToken });
  const secrets = createSecrets({ ...base, vault, events });
  const workspaces = createWorkspaces({ ...base, events, secrets });
  const core = { ...base, env, vault, events, credentials, rateLimiter, adminToken, identities, secrets, workspaces };
  const features = {
    ...core,
    models: createModels(core),
    feed: await createFeed(core),
    sessions: createSessions(core),
    tokens: createTokens(core),
    router: createRouter(createGuard(core)),
  };
  const api = createRoot(base.log)
    .use(sessionRoutes(features))
    .use(tokenRoutes(features))
    .use(workspaceRoutes(features))
    .use(secretRoutes(features))
    .use(eventRoutes(features))
    .use(modelRoutes(features))
    .use(orgRoutes(features))
    .use(canvasRoutes(features));
  return {
    ...features,
    routes: routeTable(api),
    handle: (request: Request) => api.fetch(request),
    observe() {},
    start: (_edge: Edge) => base.loops.start(),
    stop: () => base.loops.stop(),
  };
}

export type App = Awaited<ReturnType<typeof createApp>>;
