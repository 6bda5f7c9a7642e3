import type Stripe from "stripe";
import { badRequest, conflict, errorCode, Refusal } from "../../infra/errors.ts";
import { takingTurns } from "../../infra/turns.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Org, Plan } from "../database.ts";
import type { Hosting } from "../hosting/hosting.ts";
import { type OrgChange, type Orgs, orgNotFound } from "../orgs/orgs.ts";
import { PAID_PLANS, type PaidPlan, type StripeAccount, stripeAccount } from "./stripe.ts";

/** While a renewal is `past_due`, Stripe is still trying the card. */
const IN_FORCE = ["active", "trialing", "past_due"];
const NEVER_PAID = ["incomplete", "incomplete_expired"];
const BEARS_ON_PLAN = /^(customer\.subscription\.|checkout\.session\.(completed|async_payment_))/;

export interface Checkout {
  plan: PaidPlan;
  success_url: string;
  cancel_url: string;
}

export interface Billing {
  configured: boolean;
  /** For an org that has a subscription already, the portal in which to change it. */
  checkout(orgId: string, request: Checkout): Promise<{ url: string | null; id?: string }>;
  portal(orgId: string, returnUrl: string): Promise<{ url: string }>;
  receive(payload: Uint8Array, signature: string | null): Promise<void>;
  /** Deletes the org's customer, which cancels its subscriptions. Safe to repeat. */
  close(orgId: string): Promise<void>;
}

export function createBilling({
  env,
  db,
  clock,
  log,
  orgs,
  hosting,
}: Base & { orgs: Orgs; hosting: Hosting }): Billing {
  const settings = stripeAccount(env);
  if (settings && !settings.webhookSecret) log.warn("without STRIPE_WEBHOOK_SECRET, no payment will take effect");
  const inOrgsTurn = takingTurns();

  function account(): StripeAccount {
    if (!settings) throw new Refusal(501, "billing is not configured on this control plane");
    return settings;
  }

  /** One at a time for each org, so that it gets one customer, and an older answer never overwrites a newer. */
  function inTurn<T>(orgId: string, work: (org: Org) => Promise<T>): Promise<T> {
    return inOrgsTurn(orgId, async () => {
      const org = await orgs.byId(orgId);
      if (!org) throw orgNotFound();
      return work(org).catch(explain);
    });
  }

  function explain(error: unknown): never {
    if (!(error instanceof Error && "type" in error && String(error.type).startsWith("Stripe"))) throw error;
    log.error("a call to Stripe failed", { cause: messageOf(error), code: errorCode(error) });
    throw new Refusal(502, "Stripe refused or did not answer; the control plane's log has the cause");
  }

  async function customerOf(org: Org, stripe: Stripe): Promise<string> {
    if (org.erasure_step) throw conflict("this org is being deleted");
    if (org.stripe_customer_id) return org.stripe_customer_id;
    const { id } = await stripe.customers.create({ name: org.name, metadata: { org_id: org.id, org_slug: org.slug } });
    await db.write((tx) => orgs.update(tx, org.id, { stripe_customer_id: id }));
    return id;
  }

  /** Events come twice and out of order, so one only prompts a look at what is true now. Gives the plan being paid for. */
  async function sync(org: Org, customer: string, stripe: Stripe): Promise<PaidPlan | undefined> {
    const all = await stripe.subscriptions
      .list({ customer, status: "all", limit: 100 })
      .autoPagingToArray({ limit: 10_000 });
    const statuses = (plan: PaidPlan): string[] =>
      all
        .filter(({ items }) => items.data.some(({ price }) => price.id === account().prices[plan]))
        .map(({ status }) => status);
    const paid = PAID_PLANS.findLast((plan) => statuses(plan).some((status) => IN_FORCE.includes(status)));
    const lapsed = PAID_PLANS.flatMap(statuses).some((status) => !NEVER_PAID.includes(status));
    const plan: Plan = paid ?? (lapsed ? "free" : org.plan);
    const starts = org.status === "awaiting_payment" && (paid !== undefined || lapsed);
    if (plan !== org.plan || starts) {
      const change: OrgChange = starts ? { plan, status: "provisioning" } : { plan };
      await db.write((tx) => orgs.update(tx, org.id, change));
      log.info("an org's subscription changed", { slug: org.slug, plan });
      hosting.wake();
    }
    return paid;
  }

  async function openPortal(stripe: Stripe, customer: string, return_url: string): Promise<{ url: string }> {
    return { url: (await stripe.billingPortal.sessions.create({ customer, return_url })).url };
  }

  return {
    configured: settings !== null,

    async checkout(orgId, { plan, success_url, cancel_url }) {
      const stripe = await account().client();
      return inTurn(orgId, async (org) => {
        const customer = await customerOf(org, stripe);
        // A page left open in another tab could otherwise start a second subscription.
        for await (const open of stripe.checkout.sessions.list({ customer, status: "open" })) {
          await stripe.checkout.sessions.expire(open.id);
        }
        if (await sync(org, customer, stripe)) return openPortal(stripe, customer, cancel_url);
        const line_items = [{ price: account().prices[plan], quantity: 1 }];
        const fields = { customer, line_items, success_url, cancel_url, client_reference_id: org.id };
        const { id, url } = await stripe.checkout.sessions.create({ mode: "subscription", ...fields });
        return { url, id };
      });
    },

    async portal(orgId, returnUrl) {
      const stripe = await account().client();
      return inTurn(orgId, async (org) => openPortal(stripe, await customerOf(org, stripe), returnUrl));
    },

    async receive(payload, signature) {
      const { client, webhookSecret } = account();
      if (!webhookSecret) throw new Refusal(501, "STRIPE_WEBHOOK_SECRET is not set on this control plane");
      const stripe = await client();
      const { type, data } = await stripe.webhooks
        .constructEventAsync(payload, signature ?? "", webhookSecret, undefined, undefined, clock.now())
        .catch(() => Promise.reject(badRequest("the Stripe-Signature header is missing, wrong or too old")));
      const customer = BEARS_ON_PLAN.test(type) && "customer" in data.object && data.object.customer;
      if (typeof customer !== "string") return;
      const found = await db.read
        .selectFrom("orgs")
        .select("id")
        .where("stripe_customer_id", "=", customer)
        .executeTakeFirst();
      if (found) await inTurn(found.id, async (org) => org.erasure_step || sync(org, customer, stripe));
    },

    close: (orgId) =>
      inTurn(orgId, async ({ stripe_customer_id: customer }) => {
        if (!customer) return;
        await (await account().client()).customers.del(customer).catch((error) => {
          if (errorCode(error) !== "resource_missing") throw error;
        });
      }),
  };
}
