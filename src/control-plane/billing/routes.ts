import { t } from "elysia";
import { badRequest } from "../../infra/errors.ts";
import { readBytes } from "../../infra/http/body.ts";
import { OneOf } from "../../protocol/schema.ts";
import { MIB } from "../../protocol/sizes.ts";
import type { Caller } from "../auth/caller.ts";
import type { Router } from "../auth/router.ts";
import type { Base } from "../base.ts";
import type { Directory } from "../orgs/directory.ts";
import { withScope } from "../orgs/routes.ts";
import type { Billing } from "./billing.ts";
import { PAID_PLANS } from "./stripe.ts";

const Address = t.String({ maxLength: 2000 });

export function billingRoutes({
  router,
  site,
  directory,
  billing,
}: Base & { router: Router; directory: Directory; billing: Billing }) {
  /** A partner sends its customers back to its own site. */
  function checkAddresses(caller: Caller, addresses: Record<string, string>): void {
    for (const [field, text] of Object.entries(addresses)) {
      const url = URL.parse(text);
      if (!url || !/^https?:$/.test(url.protocol)) throw badRequest(`${field} must be an http or https URL`);
      if (caller.kind === "user" && !site.isOurs(url)) throw badRequest(`${field} must be an address of this service`);
    }
  }

  return router()
    .post(
      "/cp/billing/checkout",
      async ({ caller, body: { org_slug, plan, ...addresses } }) => {
        const org = await directory.reach(caller, org_slug, "owner");
        checkAddresses(caller, addresses);
        return billing.checkout(org.id, { plan, ...addresses });
      },
      {
        access: withScope("billing:manage"),
        body: t.Object({ org_slug: t.String(), plan: OneOf(PAID_PLANS), success_url: Address, cancel_url: Address }),
        detail: { summary: "A page on which to pay for a plan" },
      },
    )
    .post(
      "/cp/billing/portal",
      async ({ caller, body: { org_slug, return_url } }) => {
        const org = await directory.reach(caller, org_slug, "owner");
        checkAddresses(caller, { return_url });
        return billing.portal(org.id, return_url);
      },
      {
        access: withScope("billing:manage"),
        body: t.Object({ org_slug: t.String(), return_url: Address }),
        detail: { summary: "A page on which to manage the subscription" },
      },
    )
    .post(
      "/cp/billing/webhook",
      async ({ request }) => {
        await billing.receive(await readBytes(request, MIB), request.headers.get("stripe-signature"));
        return { received: true };
      },
      { access: { who: "public", rawBody: true }, detail: { summary: "Receive a signed event from Stripe" } },
    );
}
