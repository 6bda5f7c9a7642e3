import { timestamp } from "../../infra/clock.ts";
import { forbidden, unauthorized } from "../../infra/errors.ts";
import { type RateLimiter, rateLimitExceeded } from "../../infra/rate-windows.ts";
import type { Base } from "../base.ts";
import { MEMBER } from "../hosted/members.ts";
import type { Credentials } from "./credentials.ts";
import type { Identities } from "./identity.ts";

export const SESSION_SECONDS = 30 * 24 * 3600;
const LINK_MS = 30 * 60_000;
const FAILURES_PER_MINUTE = 10;

export interface Sessions {
  /** A link that signs one browser in, once. `issuer` is the admin credential that asks for it. */
  createLink(baseUrl: string, issuer: string): Promise<{ url: string; expires_at: string }>;
  /** Takes a link's code, or an admin token or org key, and gives the session cookie's value. */
  signIn(proof: { code?: string; token?: string }, address: string): Promise<string>;
  signOut(sessionId: string): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock"> & { credentials: Credentials; identities: Identities; rateLimiter: RateLimiter };

export function createSessions({ db, clock, credentials, identities, rateLimiter }: Deps): Sessions {
  async function redeem(code: string): Promise<string | null> {
    const found = await credentials.find(code);
    if (found?.kind !== "sign-in") return null;
    // Conditional on not being revoked, so of two browsers with one link only one gets in.
    return (await db.write((tx) => credentials.revoke(tx, { id: found.id }))) > 0 ? found.issuer : null;
  }

  async function issuerOf(token: string): Promise<string | null> {
    const caller = (await identities.ofBearer(token.trim()))?.caller;
    return caller?.kind === "admin" ? caller.issuer : null;
  }

  return {
    async createLink(baseUrl, issuer) {
      // The session that it opened would outlast the membership.
      if (issuer.startsWith(MEMBER)) throw forbidden("members sign in through the control plane, not with a link");
      const code = { kind: "sign-in", createdBy: "link", issuer, lifetimeMs: LINK_MS } as const;
      const { token } = await db.write((tx) => credentials.mint(tx, code));
      // In the fragment, which reaches neither a proxy's log nor a Referer.
      return { url: `${baseUrl}/#code=${token}`, expires_at: timestamp(clock, LINK_MS) };
    },

    async signIn({ code, token = "" }, address) {
      const failures = rateLimiter.peek(`sign-in:${address}`);
      if (failures.count >= FAILURES_PER_MINUTE) throw rateLimitExceeded(failures);
      const issuer = await (code ? redeem(code) : issuerOf(token));
      if (!issuer) {
        rateLimiter.hit(`sign-in:${address}`, 60);
        throw unauthorized(
          code
            ? "this sign-in link has been used or has expired; run `molecule open` for a new one"
            : "this is neither the admin token nor an org API key",
        );
      }
      const session = { kind: "session", createdBy: "sign-in", issuer, lifetimeMs: SESSION_SECONDS * 1000 } as const;
      return (await db.write((tx) => credentials.mint(tx, session))).token;
    },

    async signOut(sessionId) {
      await db.write((tx) => credentials.revoke(tx, { id: sessionId, kind: "session" }));
    },
  };
}
