import { timestamp } from "../../infra/clock.ts";
import { randomToken, sameSecret, sha256 } from "../../infra/digest.ts";
import type { Base } from "../base.ts";
import type { Tx } from "../database.ts";
import type { UserCaller } from "./caller.ts";
import { type CookieSpec, readCookie } from "./cookies.ts";

export const SESSION_COOKIE: CookieSpec = { name: "mcp_session", path: "/", seconds: 30 * 86_400, shared: true };

const SESSION_PAIR = new RegExp(`((?:^|;)\\s*${SESSION_COOKIE.name}=)([^;]*)`, "g");

/**
 * A session has one token that reaches all its user's orgs, and a narrowed one for each tenant, which reaches that
 * tenant's org alone. No tenant is ever shown the first.
 */
export interface Sessions {
  /** Gives the token. */
  open(tx: Tx, userId: string): Promise<string>;
  of(request: Request): Promise<UserCaller | null>;
  end(sessionId: string): Promise<void>;
  tokenFor(sessionId: string, slug: string): string;
  /** Rewrites the cookie of a request that is on its way to a tenant. */
  narrow(request: Request, slug: string): void;
}

export function createSessions({ db, clock, vault, loops }: Base): Sessions {
  const tokenFor = (id: string, slug: string): string => `${id}.${slug}.${vault.fingerprint(`session ${id} ${slug}`)}`;

  function read(token: string): { id: string; through: string | null } | null {
    const [id = "", slug] = token.split(".");
    if (slug === undefined) return { id: sha256(token), through: null };
    return sameSecret(tokenFor(id, slug), token) ? { id, through: slug } : null;
  }

  loops.every("sessions", 3_600_000, async () => {
    await db.write(({ sql }) => sql.deleteFrom("sessions").where("expires_at", "<=", timestamp(clock)).execute());
  });

  return {
    tokenFor,
    async open({ sql }, userId) {
      const token = randomToken();
      const row = { id: sha256(token), user_id: userId, expires_at: timestamp(clock, SESSION_COOKIE.seconds * 1000) };
      await sql.insertInto("sessions").values(row).execute();
      return token;
    },
    async of(request) {
      const token = readCookie(request, SESSION_COOKIE);
      const session = token && read(token);
      if (!session) return null;
      const user = await db.read
        .selectFrom("sessions")
        .innerJoin("users", "users.id", "sessions.user_id")
        .select(["users.id", "users.email"])
        .where("sessions.id", "=", session.id)
        .where("expires_at", ">", timestamp(clock))
        .executeTakeFirst();
      return user ? { kind: "user", ...user, sessionId: session.id, through: session.through } : null;
    },
    async end(sessionId) {
      await db.write(({ sql }) => sql.deleteFrom("sessions").where("id", "=", sessionId).execute());
    },
    narrow({ headers }, slug) {
      const narrowed = headers
        .get("cookie")
        ?.replace(SESSION_PAIR, (pair, name: string, token: string) =>
          token.includes(".") ? pair : name + tokenFor(sha256(token.trim()), slug),
        );
      if (narrowed) headers.set("cookie", narrowed);
    },
  };
}
