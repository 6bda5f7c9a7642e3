import { ApiError, refusal, unreachable } from "./request.ts";

export const PLAN_NAMES = { free: "Free", starter: "Starter", pro: "Pro" } as const;
export type Plan = keyof typeof PLAN_NAMES;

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

/** On a tenant, through its `/cp` proxy. A 401 here is the control plane's, and leaves a token's session as it is. */
export async function askControlPlane<Answer>(method: string, path: string, body?: unknown): Promise<Answer> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(`/cp${path}`, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw unreachable();
  });
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  if (response.status === 401) throw new ApiError("Sign in with your account to do this.", 401);
  if (response.status === 502 && !answer) throw new ApiError("The hosting service cannot be reached just now.", 502);
  throw refusal(response.status, answer);
}

export function isSignedOut(error: unknown): boolean {
  return error instanceof ApiError && error.status === 401;
}

/** By way of its sign-in, since a browser may keep a cookie for each org's host. */
export const entranceOf = ({ url }: Org): string => `${url}/cp/auth/login`;

/** Leaves for Stripe, which sends the user back to one of the two addresses. */
export async function checkOut(org_slug: string, plan: Plan, success_url: string, cancel_url: string): Promise<void> {
  await visit("/billing/checkout", { org_slug, plan, success_url, cancel_url });
}

export async function manageBilling(org_slug: string, return_url: string): Promise<void> {
  await visit("/billing/portal", { org_slug, return_url });
}

async function visit(path: string, request: object): Promise<void> {
  location.assign((await askControlPlane<{ url: string }>("POST", path, request)).url);
}
