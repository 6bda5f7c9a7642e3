import { QueryClient } from "@tanstack/react-query";
import { refusal, unreachable } from "../api/request.ts";

export const PLAN_NAMES = { free: "Free", starter: "Starter", pro: "Pro" } as const;
export type Plan = keyof typeof PLAN_NAMES;

export interface Site {
  domain: string;
  shares_cookie: boolean;
  sign_in: boolean;
  billing: boolean;
}

export interface User {
  user_id: string;
  email: string | null;
}

export interface Org {
  slug: string;
  name: string;
  plan: Plan;
  status: "awaiting_payment" | "provisioning" | "running" | "failed";
  url: string;
  role: "owner" | "member";
  erasing?: true;
}

export const queries = new QueryClient({ defaultOptions: { queries: { retry: false } } });

export async function call<T>(method: string, path: string, body?: unknown): Promise<T> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(`/cp${path}`, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw unreachable();
  });
  const answer = await response.json().catch(() => null);
  if (!response.ok) throw refusal(response.status, answer);
  return answer;
}

export function refreshOrgs(): Promise<void> {
  return queries.invalidateQueries({ queryKey: ["orgs"] });
}

/** Stripe sends the user back to this page, which then waits for the payment to be reported. */
export async function pay(slug: string, plan: Plan): Promise<void> {
  const back = { success_url: `${location.origin}/?paid=${slug}`, cancel_url: location.origin };
  location.assign((await call<{ url: string }>("POST", "/billing/checkout", { org_slug: slug, plan, ...back })).url);
}

export async function manageBilling(slug: string): Promise<void> {
  const request = { org_slug: slug, return_url: location.origin };
  location.assign((await call<{ url: string }>("POST", "/billing/portal", request)).url);
}
