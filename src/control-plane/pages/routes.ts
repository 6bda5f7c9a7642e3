import { join } from "node:path";
import { notFound } from "../../infra/errors.ts";
import { serveAsset, servePage } from "../../infra/http/assets.ts";
import { embeddedPath } from "../../infra/self.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Legal } from "../legal/legal.ts";
import { documentPage } from "./plain-page.ts";
import { listTemplates, type Template } from "./templates.ts";

interface Deps extends Base {
  router: Router;
  legal: Legal;
  offers: { sign_in: boolean; billing: boolean };
}

/** What anyone may read. */
export function publicRoutes({ router, settings, site, legal, offers }: Deps) {
  const folder = join(embeddedPath("canvas"), "portal");
  const access = { who: "public", uncounted: true } as const;
  let loaded: Promise<Template[]> | undefined;
  const templates = (): Promise<Template[]> => (loaded ??= listTemplates());

  const legalRoutes = <const Prefix extends string>(prefix: Prefix) =>
    router()
      .get(`${prefix}/terms`, () => documentPage("Terms of service", legal.documents.terms), {
        access: "public",
        detail: { summary: "The terms of service" },
      })
      .get(`${prefix}/privacy`, () => documentPage("Privacy", legal.documents.privacy), {
        access: "public",
        detail: { summary: "The privacy policy" },
      });

  return router()
    .get("/health", () => ({ status: "ok" }), { access, detail: { summary: "Whether the control plane answers" } })
    .get("/", ({ request }) => servePage(folder, request), {
      access,
      detail: { summary: "The page on which users create and open orgs" },
    })
    .get("/assets/:name", ({ params, request }) => serveAsset(folder, params.name, request), {
      access,
      detail: { summary: "A file of that page" },
    })
    .get("/cp/site", () => ({ ...offers, domain: settings.appDomain, shares_cookie: site.cookieDomain() !== null }), {
      access,
      detail: { summary: "What this control plane offers" },
    })
    .use(legalRoutes("/legal"))
    .use(legalRoutes("/cp/legal"))
    .get("/cp/templates", async () => ({ templates: await templates() }), {
      access: "public",
      detail: { summary: "List the starter teams" },
    })
    .get(
      "/cp/templates/:slug",
      async ({ params }) => {
        const template = (await templates()).find(({ slug }) => slug === params.slug);
        if (!template) throw notFound("template not found");
        return template;
      },
      { access: "public", detail: { summary: "One starter team" } },
    );
}
