import { t } from "elysia";
import { createRoot, routeTable } from "../infra/http/routing.ts";
import { createGuard } from "./auth/guard.ts";
import { createRouter } from "./auth/router.ts";
import type { Base } from "./base.ts";
import { createHosting } from "./hosting/hosting.ts";
import { hostingRoutes } from "./hosting/routes.ts";
import { createOrgs } from "./orgs/orgs.ts";

export async function createApp(base: Base) {
  const orgs = createOrgs(base);
  const hosting = await createHosting({ ...base, orgs });
  const router = createRouter(createGuard({ ...base, hosting }));
  const own = router()
    .get("/health", () => ({ status: "ok" }), { access: "public" })
    .post(
      "/cp/admin/orgs",
      async ({ body, caller, status }) => {
        const fields = { ...body, plan: "free", status: "provisioning", created_by: caller.id } as const;
        const org = await base.db.write((tx) => orgs.insert(tx, fields));
        hosting.wake();
        return status(201, org);
      },
      { access: "operator", body: t.Object({ slug: t.String(), name: t.String() }) },
    );
  const api = createRoot(base.log)
    .use(own)
    .use(hostingRoutes({ ...base, router, orgs, hosting }));

  function handle(request: Request): Response | Promise<Response> {
    const slug = base.site.slugOfHost(request.headers.get("host"));
    return slug ? hosting.forward(request, slug) : api.fetch(request);
  }

  return { ...base, orgs, hosting, routes: routeTable(api), handle };
}

export type App = Awaited<ReturnType<typeof createApp>>;
