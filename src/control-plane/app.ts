import { createRoot, routeTable } from "../infra/http/routing.ts";
import { createGuard } from "./auth/guard.ts";
import { createOidc } from "./auth/oidc.ts";
import { createRouter } from "./auth/router.ts";
import { ANSWERED_ON_EVERY_HOST, authRoutes } from "./auth/routes.ts";
import { createSessions } from "./auth/sessions.ts";
import { createSignIn } from "./auth/sign-in.ts";
import type { Base } from "./base.ts";
import { createBilling } from "./billing/billing.ts";
import { billingRoutes } from "./billing/routes.ts";
import { createHosting } from "./hosting/hosting.ts";
import { hostingRoutes } from "./hosting/routes.ts";
import { createKeys } from "./keys/keys.ts";
import { keyRoutes } from "./keys/routes.ts";
import { createLegal } from "./legal/legal.ts";
import { createDirectory } from "./orgs/directory.ts";
import { createErasure } from "./orgs/erasure.ts";
import { memberRoutes } from "./orgs/member-routes.ts";
import { createMembers } from "./orgs/members.ts";
import { createOrgs } from "./orgs/orgs.ts";
import { orgRoutes } from "./orgs/routes.ts";
import { publicRoutes } from "./pages/routes.ts";

export async function createApp(base: Base) {
  const oidc = createOidc(base);
  const legal = createLegal(base);
  const sessions = createSessions(base);
  const orgs = createOrgs(base);
  const members = createMembers({ ...base, orgs });
  const keys = createKeys({ ...base, orgs });
  const hosting = await createHosting({ ...base, orgs });
  const billing = createBilling({ ...base, orgs, hosting });
  const parts = { ...base, oidc, legal, sessions, orgs, members, keys, hosting, billing };
  const features = {
    ...parts,
    signIn: createSignIn(parts),
    directory: createDirectory({ ...parts, chargesUsers: billing.configured }),
    erase: createErasure(parts),
    router: createRouter(createGuard(parts)),
  };
  const api = createRoot(base.log)
    .use(publicRoutes({ ...features, offers: { sign_in: oidc !== null, billing: billing.configured } }))
    .use(authRoutes(features))
    .use(orgRoutes(features))
    .use(memberRoutes(features))
    .use(billingRoutes(features))
    .use(keyRoutes(features))
    .use(hostingRoutes(features));

  function handle(request: Request): Response | Promise<Response> {
    const slug = base.site.slugOfHost(request.headers.get("host"));
    if (!slug || ANSWERED_ON_EVERY_HOST.test(request.url)) return api.fetch(request);
    sessions.narrow(request, slug);
    return hosting.forward(request, slug);
  }

  return { ...features, routes: routeTable(api), handle };
}

export type App = Awaited<ReturnType<typeof createApp>>;
