import { forbidden, unauthorized } from "../../infra/errors.ts";
import { bearerIn } from "../../infra/http/bearer.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { holdToLimit, type RateLimiter } from "../../infra/rate-windows.ts";
import type { Settings } from "../settings.ts";
import { requireKnownOrigin, sessionCookieOf } from "./browser.ts";
import { type Caller, invalidWorkspaceToken, type Principal, workspaceIdFrom } from "./caller.ts";
import type { Identities, Identity } from "./identity.ts";

const RESERVED_SENDER = /^(system|webhook|channel|test):/i;
const ADMIN_ALLOWANCE = 10;

/**
 * - `public`: anyone; credentials are ignored when they are not valid.
 * - `optional`: anyone, but a credential must be valid; the route decides the rest.
 * - `member`: an admin or any workspace; the route applies the hierarchy.
 * - `self`: an admin, or the workspace that `:id` names.
 * - `own`: that workspace alone.
 */
export type Who = "public" | "optional" | "member" | "self" | "own" | "admin";

export interface AccessRule {
  who: Who;
  /** Lets a removed workspace's token through, so that its agent learns why to stop. */
  afterRemoval?: boolean;
  /** Outside the rate limit, for those who may call it. */
  uncounted?: boolean;
  /** The token may come in `x-api-key`, where Anthropic's clients put it. */
  apiKeyHeader?: boolean;
}

export type Guard = (request: Request, rule: AccessRule, id: string | undefined) => Promise<Caller>;

interface Deps {
  settings: Settings;
  identities: Identities;
  rateLimiter: RateLimiter;
}

export function createGuard({ settings, identities, rateLimiter }: Deps): Guard {
  function count(exchange: Exchange, caller: Principal | undefined): void {
    const limit = settings.rateLimit * (caller?.kind === "admin" ? ADMIN_ALLOWANCE : 1);
    // By workspace, since one can mint itself more tokens.
    const payer = caller?.kind === "workspace" ? caller.workspaceId : caller?.credentialId;
    holdToLimit(rateLimiter.hit(payer ?? exchange.address, 60), limit, exchange.headers);
  }

  async function identify(request: Request, bearer: string | null, rule: AccessRule): Promise<Identity | null> {
    if (bearer !== null) return identities.ofBearer(bearer);
    const cookie = sessionCookieOf(request);
    const own = cookie ? await identities.ofSession(cookie) : null;
    const cookies = !own && settings.controlPlane && request.headers.get("cookie");
    if (!cookies) return own;
    // Neither a flood of made-up cookies nor the canvas's own files may wait on the control plane.
    const isFlood = rateLimiter.peek(Exchange.of(request).address).count >= settings.rateLimit;
    return identities.ofMember(cookies, { mayAsk: !isFlood && !(rule.uncounted && rule.who === "public") });
  }

  return async (request, rule, id) => {
    const exchange = Exchange.of(request);
    const bearer = bearerOf(request, rule);
    const identity = await identify(request, bearer, rule);
    const caller = identity && (rule.afterRemoval || !identity.removed) ? identity.caller : undefined;
    if (identity) exchange.who = identity.label;
    if (!rule.uncounted || (!caller && rule.who !== "public")) count(exchange, caller);

    if (!caller) return admitAnonymous(rule.who, bearer !== null);
    const changes = (request.method !== "GET" && request.method !== "HEAD") || request.headers.has("upgrade");
    if (bearer === null && changes) requireKnownOrigin(request, settings);
    if (rule.who === "public") return caller;
    authorize(caller, rule.who, id);
    return withClaimedSender(caller, request.headers.get("x-workspace-id"));
  };
}

/** Any `Authorization` header counts as a bearer sent, so that a malformed one cannot fall back to the cookie. */
function bearerOf(request: Request, rule: AccessRule): string | null {
  const { headers } = request;
  return rule.apiKeyHeader && !headers.has("authorization") ? headers.get("x-api-key") : bearerIn(headers);
}

function admitAnonymous(who: Who, sentBearer: boolean): Caller {
  if (who === "public" || (who === "optional" && !sentBearer)) return { kind: "anonymous" };
  if (who === "admin") throw unauthorized(sentBearer ? "invalid admin auth token" : "admin auth required");
  throw sentBearer ? invalidWorkspaceToken() : unauthorized("missing workspace auth token");
}

function authorize(caller: Principal, who: Who, id: string | undefined): void {
  if (caller.kind === "admin") {
    if (who === "own") throw forbidden("only the workspace's own token may use this route");
    return;
  }
  if (who === "admin") throw unauthorized("invalid admin auth token");
  if ((who === "self" || who === "own") && caller.workspaceId !== id?.toLowerCase()) throw invalidWorkspaceToken();
}

function withClaimedSender(caller: Principal, claimed: string | null): Principal {
  if (!claimed) return caller;
  if (RESERVED_SENDER.test(claimed)) throw forbidden("invalid caller ID");
  if (caller.kind === "admin") return { ...caller, actingAs: workspaceIdFrom(claimed) };
  if (claimed.toLowerCase() !== caller.workspaceId) throw invalidWorkspaceToken();
  return caller;
}
