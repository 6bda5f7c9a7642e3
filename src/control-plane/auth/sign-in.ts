import { timestamp } from "../../infra/clock.ts";
import { randomToken, sha256 } from "../../infra/digest.ts";
import { badRequest, Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Members } from "../orgs/members.ts";
import { type CookieSpec, cookieHeader, readCookie, redirect } from "./cookies.ts";
import type { Checks, Oidc, Person } from "./oidc.ts";
import { SESSION_COOKIE, type Sessions } from "./sessions.ts";

const MAX_RETURN_TO = 1500;
const FLOW_SECONDS = 1800;
const CODE_SECONDS = 60;

/** One for each sign-in under way, so that two tabs do not spoil each other's. */
const flowCookie = (state: string): CookieSpec => ({
  name: `mcp_flow_${sha256(state).slice(0, 8)}`,
  path: "/cp/auth/callback",
  seconds: FLOW_SECONDS,
  shared: true,
});
const ARRIVAL_COOKIE: CookieSpec = { name: "mcp_arrival", path: "/cp/auth/", seconds: FLOW_SECONDS, shared: false };

/**
 * The redirects of a sign-in. Where browsers do not share our cookie with a tenant's host, the session is handed over:
 * `begin` on that host marks the browser, `handOver` on ours makes a code for that mark, and `arrive` trades both for
 * the tenant's cookie.
 */
export interface SignIn {
  begin(request: Request, options: { returnTo?: string; signUp: boolean; moved: boolean }): Promise<Response>;
  callback(request: Request): Promise<Response>;
  handOver(request: Request, options: { returnTo: string; mark: string; signUp: boolean }): Promise<Response>;
  arrive(request: Request, code: string): Response;
}

interface Deps extends Base {
  oidc: Oidc | null;
  sessions: Sessions;
  members: Members;
}

export function createSignIn({ site, db, vault, clock, oidc, sessions, members }: Deps): SignIn {
  const ours = (path: string, query: Record<string, string>): string =>
    `${site.url()}/cp/auth/${path}?${new URLSearchParams(query)}`;

  function provider(): Oidc {
    if (!oidc) throw new Refusal(501, "sign-in is not configured on this control plane");
    return oidc;
  }

  function destination(returnTo: string, from: string): URL {
    const url = /^(\/|https?:)/i.test(returnTo) ? URL.parse(returnTo, from) : null;
    if (url && site.isOurs(url) && url.href.length <= MAX_RETURN_TO) return url;
    throw badRequest(`return_to must be a path or an address of this service, of at most ${MAX_RETURN_TO} characters`);
  }

  function seal(value: object, label: string, seconds: number): string {
    return vault.seal(JSON.stringify({ value, until: clock.now() + seconds * 1000 }), label);
  }

  function unseal<T>(sealed: string | null, label: string): T {
    const { value, until } = JSON.parse(vault.open(sealed ?? "", label) ?? "{}");
    if (until > clock.now()) return value;
    throw badRequest("this sign-in has expired, or began in another browser; sign in again");
  }

  function openSession({ id, email, emailVerified }: Person): Promise<string> {
    const profile = { email, email_verified: emailVerified ? 1 : 0 } as const;
    return db.write(async (tx) => {
      await tx.sql
        .insertInto("users")
        .values({ id, ...profile, created_at: timestamp(clock) })
        .onConflict((existing) => existing.column("id").doUpdateSet(profile))
        .execute();
      if (email && emailVerified) await members.acceptInvitations(tx, id, email);
      return sessions.open(tx, id);
    });
  }

  return {
    async begin(request, { returnTo, signUp, moved }) {
      const oidc = provider();
      const host = request.headers.get("host");
      const slug = site.slugOfHost(host);
      const target = destination(returnTo || "/", slug ? site.tenantUrl(slug) : site.url());
      const entry = signUp ? "signup" : "login";

      if (slug && !site.cookieDomain() && target.origin === site.tenantUrl(slug)) {
        const secret = readCookie(request, ARRIVAL_COOKIE) ?? randomToken();
        const next = ours("handover", { return_to: target.href, mark: sha256(secret), entry });
        return redirect(next, cookieHeader(site, ARRIVAL_COOKIE, secret));
      }
      // The flow's cookie must be set where the callback will find it. Once is enough: a proxy may hide the host.
      if (!moved && host !== new URL(site.url()).host && !(slug && site.cookieDomain())) {
        return redirect(ours(entry, { return_to: target.href, moved: "1" }));
      }
      const checks = { state: randomToken(), nonce: randomToken(), verifier: randomToken() };
      const flow = seal({ ...checks, target }, `flow ${checks.state}`, FLOW_SECONDS);
      return redirect(await oidc.authorizationUrl(checks, signUp), cookieHeader(site, flowCookie(checks.state), flow));
    },

    async callback(request) {
      const oidc = provider();
      const { search, searchParams } = new URL(request.url);
      const state = searchParams.get("state") ?? "";
      const flow = unseal<Checks & { target: string }>(readCookie(request, flowCookie(state)), `flow ${state}`);
      const token = await openSession(await oidc.finish(search, flow));
      return redirect(flow.target, cookieHeader(site, SESSION_COOKIE, token), cookieHeader(site, flowCookie(state)));
    },

    async handOver(request, { returnTo, mark, signUp }) {
      const target = destination(returnTo, site.url());
      const slug = site.slugOfOrigin(target.origin);
      if (!slug) throw badRequest("return_to must be an org's address");
      const user = await sessions.of(request);
      if (!user || user.through) {
        const back = ours("handover", { return_to: target.href, mark });
        return redirect(ours(signUp ? "signup" : "login", { return_to: back }));
      }
      const code = seal({ token: sessions.tokenFor(user.sessionId, slug), target }, `${slug} ${mark}`, CODE_SECONDS);
      return redirect(`${target.origin}/cp/auth/arrive?${new URLSearchParams({ code })}`);
    },

    arrive(request, code) {
      const mark = sha256(readCookie(request, ARRIVAL_COOKIE) ?? randomToken());
      const label = `${site.slugOfHost(request.headers.get("host"))} ${mark}`;
      const { token, target } = unseal<{ token: string; target: string }>(code, label);
      return redirect(target, cookieHeader(site, SESSION_COOKIE, token), cookieHeader(site, ARRIVAL_COOKIE));
    },
  };
}
