import { QueryClient } from "@tanstack/react-query";
import { askControlPlane, checkOut, isSignedOut, type Plan } from "../api/control-plane.ts";
import { signedIn } from "../api/request.ts";

export interface Site {
  domain: string;
  shares_cookie: boolean;
  sign_in: boolean;
  billing: boolean;
}

/** Unlike the canvas, this page has no events, and so reads again when the user comes back to it. */
export const queries = new QueryClient({ defaultOptions: { queries: { retry: false } } });

/** Here the account is the only session, so its end brings back the sign-in page. */
function noteSignOut(error: unknown): never {
  if (isSignedOut(error)) signedIn.set(false);
  throw error;
}

export function call<Answer>(method: string, path: string, body?: unknown): Promise<Answer> {
  return askControlPlane<Answer>(method, path, body).catch(noteSignOut);
}

export function refreshOrgs(): Promise<void> {
  return queries.invalidateQueries({ queryKey: ["orgs"] });
}

/** Stripe sends the user back to this page, which then waits for the payment to be reported. */
export function pay(slug: string, plan: Plan): Promise<void> {
  return checkOut(slug, plan, `${location.origin}/?paid=${slug}`, location.origin).catch(noteSignOut);
}
