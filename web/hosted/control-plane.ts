import { queryOptions } from "@tanstack/react-query";
import { askControlPlane, isSignedOut, type Org, type User } from "../api/control-plane.ts";
import { createStore } from "../state/store.ts";

export interface Hosting {
  slug: string;
  /** The page on which orgs and their members are managed. */
  home: string | null;
  /** Whether this browser sent a cookie of the control plane's, valid or not. */
  has_cookie: boolean;
}

/** Null on a self-hosted server. Known before anything is drawn. */
export const hosting = createStore<Hosting | null>(null);

function unlessSignedOut(error: unknown): null {
  if (isSignedOut(error)) return null;
  throw error;
}

/** Null for someone who has no account here, or has signed in with a token. */
export const account = queryOptions({
  queryKey: ["hosted", "account"],
  async queryFn() {
    if (!hosting.get()?.has_cookie) return null;
    const me = await askControlPlane<User>("GET", "/auth/me").catch(unlessSignedOut);
    if (!me) return null;
    return { name: me.email ?? me.user_id, ...(await askControlPlane<{ orgs: Org[] }>("GET", "/orgs")) };
  },
});

export async function endAccountSession(): Promise<void> {
  if (hosting.get()?.has_cookie) await askControlPlane("POST", "/auth/signout").catch(unlessSignedOut);
}
