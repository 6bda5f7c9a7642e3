import { t } from "elysia";
import { timestamp } from "../../infra/clock.ts";
import { badRequest } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { nullsAsAbsent } from "../../infra/nulls.ts";
import { OneOf } from "../../protocol/schema.ts";
import type { AccessRule, Scope } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import { type Org, PLANS } from "../database.ts";
import type { Hosting } from "../hosting/hosting.ts";
import type { Directory, SeenOrg } from "./directory.ts";
import type { Erase } from "./erasure.ts";
import type { Members } from "./members.ts";

export const UserId = t.String({ minLength: 1, maxLength: 255 });
export const Email = t.String({ maxLength: 254, pattern: "^[^\\s@]+@[^\\s@]+$", title: "valid email address" });

const MAX_PAGE = 500;
const NewOrg = t.Object({
  slug: t.String(),
  name: t.String({ maxLength: 100 }),
  plan: t.Optional(OneOf(PLANS)),
  owner_user_id: t.Optional(UserId),
  owner_email: t.Optional(Email),
});
const Page = t.Object({
  limit: t.Optional(t.Integer({ minimum: 1, maximum: MAX_PAGE })),
  before: t.Optional(t.String()),
});

export const withScope = (scope: Scope): AccessRule => ({ who: ["user", "key", "operator"], scope });

interface Deps extends Base {
  router: Router;
  directory: Directory;
  members: Members;
  hosting: Hosting;
  erase: Erase;
}

export function orgRoutes({ router, site, clock, directory, members, hosting, erase }: Deps) {
  function view({ id, slug, name, plan, status, created_at, updated_at, role, erasure_step }: SeenOrg) {
    const erasing = erasure_step ? true : undefined;
    return { id, slug, name, plan, status, url: site.tenantUrl(slug), created_at, updated_at, role, erasing };
  }
  const instance = async (org: Org) => ({ slug: org.slug, status: org.status, ...(await hosting.instance(org)) });
  const usage = async (org: Org) => ({ slug: org.slug, plan: org.plan, workspaces: await hosting.workspaceCount(org) });

  function eraseFor(request: Request, org: Org): Promise<void> {
    Exchange.of(request).keepOpen();
    return erase(org.id);
  }

  const creating = <const Path extends string>(path: Path, access: AccessRule) =>
    router().post(path, async ({ caller, body, status }) => status(201, view(await directory.create(caller, body))), {
      access,
      transform: nullsAsAbsent(),
      body: NewOrg,
      detail: { summary: "Create an org, whose tenant starts in the background" },
    });

  return router()
    .use(creating("/cp/orgs", withScope("orgs:create")))
    .use(creating("/cp/admin/orgs", { who: ["operator"] }))
    .get(
      "/cp/orgs",
      async ({ caller, query }) => ({ orgs: (await directory.list(caller, { limit: MAX_PAGE, ...query })).map(view) }),
      { access: withScope("orgs:read"), query: Page, detail: { summary: "List the caller's orgs" } },
    )
    .get("/cp/orgs/:slug", async ({ caller, params }) => view(await directory.reach(caller, params.slug, "member")), {
      access: withScope("orgs:read"),
      detail: { summary: "One org" },
    })
    .get(
      "/cp/orgs/:slug/instance",
      async ({ caller, params }) => instance(await directory.reach(caller, params.slug, "member")),
      { access: withScope("orgs:read"), detail: { summary: "Where an org's tenant runs" } },
    )
    .get(
      "/cp/orgs/:slug/provision-status",
      async ({ caller, params }) => {
        const { slug, status, error } = await directory.reach(caller, params.slug, "member");
        return { slug, status, url: site.tenantUrl(slug), error: error ?? undefined };
      },
      { access: withScope("provision:status"), detail: { summary: "Whether an org runs yet, or why not" } },
    )
    .get(
      "/cp/orgs/:slug/usage",
      async ({ caller, params }) => usage(await directory.reach(caller, params.slug, "owner")),
      {
        access: withScope("billing:read"),
        detail: { summary: "An org's plan and workspace count" },
      },
    )
    .get(
      "/cp/orgs/:slug/export",
      async ({ caller, params }) => {
        const org = await directory.reach(caller, params.slug, "owner");
        return {
          org: view(org),
          members: await members.list(org.id),
          instance: await instance(org),
          usage: await usage(org),
          exported_at: timestamp(clock),
        };
      },
      { access: withScope("orgs:export"), detail: { summary: "What the control plane holds about an org" } },
    )
    .delete(
      "/cp/orgs/:slug",
      async ({ request, caller, params }) => {
        await eraseFor(request, await directory.reach(caller, params.slug, "owner"));
        return new Response(null, { status: 204 });
      },
      { access: withScope("orgs:delete"), detail: { summary: "Erase an org" } },
    )
    .get(
      "/cp/admin/orgs",
      async ({ caller, query }) => ({
        orgs: (await directory.list(caller, { limit: MAX_PAGE, ...query })).map((org) => ({
          ...view(org),
          instance_status: org.status === "awaiting_payment" ? "provisioning" : org.status,
          error: org.error ?? undefined,
        })),
      }),
      { access: "operator", query: Page, detail: { summary: "List every org" } },
    )
    .delete(
      "/cp/admin/tenants/:slug",
      async ({ request, caller, params: { slug }, body }) => {
        if (body?.confirm !== slug) throw badRequest("confirm must be the org's slug");
        await eraseFor(request, await directory.reach(caller, slug, "owner"));
        return { slug, erased: true };
      },
      {
        access: "operator",
        body: t.Optional(t.Object({ confirm: t.Optional(t.String()) })),
        detail: { summary: "Erase any org" },
      },
    );
}
