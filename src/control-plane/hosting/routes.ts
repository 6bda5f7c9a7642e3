import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Orgs } from "../orgs/orgs.ts";
import type { Hosting } from "./hosting.ts";

/**
 * `/cp/workspaces/*`, `/cp/tenants/config`, the console, and the operator's `/cp/admin/orgs/:slug/admin-token` and
 * `/cp/admin/tenants/:slug/{stop,start,redeploy,diagnostics}`.
 */
export function hostingRoutes({ router }: Base & { router: Router; orgs: Orgs; hosting: Hosting }) {
  return router();
}
