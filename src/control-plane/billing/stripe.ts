import type Stripe from "stripe";
import { parseOrigin } from "../../infra/addresses.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { UsageError } from "../../infra/errors.ts";

export const PAID_PLANS = ["starter", "pro"] as const;
export type PaidPlan = (typeof PAID_PLANS)[number];

export interface StripeAccount {
  prices: Record<PaidPlan, string>;
  webhookSecret: string | null;
  client(): Promise<Stripe>;
}

/** Null without `STRIPE_SECRET_KEY`. The library is loaded at its first use. */
export function stripeAccount(env: Environment): StripeAccount | null {
  const read = environmentReader(env);
  const key = read.text("STRIPE_SECRET_KEY");
  if (!key) return null;
  const [starter, pro] = [read.text("STRIPE_PRICE_STARTER"), read.text("STRIPE_PRICE_PRO")];
  if (!starter || !pro || starter === pro) {
    throw new UsageError("billing needs STRIPE_PRICE_STARTER and STRIPE_PRICE_PRO, the ids of two recurring prices");
  }
  const api = new URL(
    read.parsed("STRIPE_API_URL", "an address without a path", parseOrigin) ?? "https://api.stripe.com",
  );
  const protocol = api.protocol === "http:" ? "http" : "https";
  const address = { protocol, host: api.hostname, port: api.port || (protocol === "http" ? 80 : 443) } as const;
  let client: Promise<Stripe> | undefined;
  return {
    prices: { starter, pro },
    webhookSecret: read.text("STRIPE_WEBHOOK_SECRET"),
    client() {
      client ??= import("stripe").then(
        ({ default: Stripe }) => new Stripe(key, { ...address, timeout: 15_000, telemetry: false }),
      );
      return client;
    },
  };
}
