import { forbidden } from "../../infra/errors.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { Settings } from "../settings.ts";

const COOKIE = "molecule_session";

export function sessionCookieOf(request: Request): string | null {
  const header = request.headers.get("cookie");
  return header ? new Bun.CookieMap(header).get(COOKIE) : null;
}

export function setSessionCookie(request: Request, value: string, maxAge: number): void {
  const exchange = Exchange.of(request);
  const options = { httpOnly: true, sameSite: "lax", secure: exchange.secure, path: "/", maxAge } as const;
  exchange.headers["set-cookie"] = new Bun.Cookie(COOKIE, value, options).serialize();
}

/** A browser sends its cookie whichever page asks, so a change made with one must come from a page we know. */
export function requireKnownOrigin(request: Request, { corsOrigins, externalUrl }: Settings): void {
  const origin = request.headers.get("origin") ?? "";
  if (corsOrigins.includes(origin)) return;
  const own = new URL(Exchange.of(request).publicUrl);
  // A proxy that ends TLS changes the scheme but not the host.
  if (externalUrl ? origin === own.origin : URL.parse(origin)?.host === own.host) return;
  throw forbidden(
    "the request's origin is not this server's; set EXTERNAL_PLATFORM_URL to the address in the browser, or add it to CORS_ORIGINS",
  );
}
