import { sameSecret } from "../../infra/digest.ts";
import { forbidden, unauthorized } from "../../infra/errors.ts";
import { bearerIn } from "../../infra/http/bearer.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { createRateWindows, holdToLimit } from "../../infra/rate-windows.ts";
import type { Base } from "../base.ts";
import type { Hosting } from "../hosting/hosting.ts";
import { KEY_MARK, type Keys } from "../keys/keys.ts";
import type { AccessRule, Caller, KeyCaller, Kind, UserCaller } from "./caller.ts";
import type { Sessions } from "./sessions.ts";

const NAMES: Record<Kind, string> = {
  user: "a signed-in user",
  key: "a partner key",
  operator: "the operator",
  tenant: "a tenant",
};

export type Guard = (request: Request, rule: AccessRule) => Promise<Caller>;

interface Deps extends Base {
  sessions: Sessions;
  keys: Keys;
  hosting: Hosting;
}

export function createGuard({ settings, site, clock, loops, log, sessions, keys, hosting }: Deps): Guard {
  const windows = createRateWindows({ clock, loops });

  function count(exchange: Exchange, name: string, limit = settings.rateLimit): void {
    holdToLimit(windows.hit(name, 60), limit, exchange.headers);
  }

  function turnAway(exchange: Exchange, reason: string): never {
    count(exchange, `address ${exchange.address}`);
    throw unauthorized(reason);
  }

  async function asKey(request: Request, bearer: string): Promise<KeyCaller> {
    const exchange = Exchange.of(request);
    const key = await keys.check(bearer);
    if (typeof key === "string") return turnAway(exchange, key);
    count(exchange, `key ${key.keyId}`, key.rateLimit);
    log.info("partner request", {
      partner_id: key.id,
      key_id: key.keyId,
      method: request.method,
      route: exchange.route,
    });
    await keys.markUsed(key.keyId);
    return key;
  }

  /** A browser sends its cookie whichever page asks. A change must come from ours, or be confined to the asking tenant. */
  function confine(request: Request, user: UserCaller): UserCaller {
    const origin = request.headers.get("origin");
    if (origin === null && (request.method === "GET" || request.method === "HEAD")) return user;
    if (origin === site.url() && !user.through) return user;
    const slug = site.slugOfOrigin(origin ?? "");
    if (slug && slug === (user.through ?? slug)) return { ...user, through: slug };
    const expected = user.through ? site.tenantUrl(user.through) : site.url();
    throw forbidden(
      `the request's origin must be ${expected}; if the browser shows another address, check CP_BASE_URL`,
    );
  }

  async function identify(request: Request, who: readonly Kind[]): Promise<Exclude<Caller, { kind: "anonymous" }>> {
    const exchange = Exchange.of(request);
    const bearer = bearerIn(request.headers);
    if (who.includes("operator") && sameSecret(settings.operatorToken, bearer)) {
      return { kind: "operator", id: "operator" };
    }
    if (who.includes("tenant")) {
      const orgId = await hosting.identify(request);
      if (orgId) return { kind: "tenant", id: orgId, orgId };
      if (!who.includes("operator") || bearer !== null) turnAway(exchange, "invalid tenant credentials");
    }
    if (bearer?.startsWith(KEY_MARK)) return asKey(request, bearer);
    if (bearer !== null) return turnAway(exchange, "invalid bearer token");

    const session = await sessions.of(request);
    // Not counted: through tenants, every visitor who has yet to sign in may seem to come from one address.
    if (!session) throw unauthorized("authentication required");
    count(exchange, `user ${session.id}`);
    const user = confine(request, session);
    const operates = !who.includes("user") && !user.through && settings.adminUserIds.includes(user.id);
    return operates ? { kind: "operator", id: user.id } : user;
  }

  return async (request, { who, scope, uncounted }) => {
    const exchange = Exchange.of(request);
    if (who === "public") {
      if (!uncounted) count(exchange, `address ${exchange.address}`);
      return { kind: "anonymous", id: "anonymous" };
    }
    exchange.headers["cache-control"] = "no-store";
    const caller = await identify(request, who);
    exchange.who = `${caller.kind} ${caller.id}`;
    if (!who.includes(caller.kind)) throw forbidden(`this route is for ${who.map((kind) => NAMES[kind]).join(" or ")}`);
    if (caller.kind === "key" && !caller.scopes.some((held) => held === scope)) {
      throw forbidden(`this API key lacks the scope ${scope}`);
    }
    return caller;
  };
}
