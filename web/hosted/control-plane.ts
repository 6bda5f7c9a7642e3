import { queryOptions } from "@tanstack/react-query";
import { ApiError, refusal, unreachable } from "../api/request.ts";
import { createStore } from "../state/store.ts";

export interface Hosting {
  slug: string;
  /** The page on which orgs and their members are managed. */
  home: string | null;
  /** Whether this browser sent a cookie of the control plane's, valid or not. */
  has_cookie: boolean;
}

export interface Org {
  slug: string;
  name: string;
  plan: "free" | "starter" | "pro";
  status: "awaiting_payment" | "provisioning" | "running" | "failed";
  url: string;
  role?: "owner" | "member";
}

/** Null on a self-hosted server. Known before anything is drawn. */
export const hosting = createStore<Hosting | null>(null);

/** Through this server's `/cp` proxy. A 401 here is the control plane's, and leaves a token's session as it is. */
export async function askControlPlane<Answer>(method: "GET" | "POST", path: string, body?: unknown): Promise<Answer> {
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

/** By way of its sign-in, since a browser may keep a cookie for each org's host. */
export const entranceOf = ({ url }: Org): string => `${url}/cp/auth/login`;

function unlessSignedOut(error: unknown): null {
  if (error instanceof ApiError && error.status === 401) return null;
  throw error;
}

/** Null for someone who has no account here, or has signed in with a token. */
export const account = queryOptions({
  queryKey: ["hosted", "account"],
  async queryFn() {
    if (!hosting.get()?.has_cookie) return null;
    const me = await askControlPlane<{ user_id: string; email: string | null }>("GET", "/auth/me").catch(
      unlessSignedOut,
    );
    if (!me) return null;
    return { name: me.email ?? me.user_id, ...(await askControlPlane<{ orgs: Org[] }>("GET", "/orgs")) };
  },
});

export async function endAccountSession(): Promise<void> {
  if (hosting.get()?.has_cookie) await askControlPlane("POST", "/auth/signout").catch(unlessSignedOut);
}
