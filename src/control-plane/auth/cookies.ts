import type { Site } from "../site.ts";

export interface CookieSpec {
  name: string;
  path: string;
  seconds: number;
  /** Sent to the tenants' hosts too, where browsers allow that. */
  shared: boolean;
}

export function readCookie(request: Request, { name }: CookieSpec): string | null {
  return new Bun.CookieMap(request.headers.get("cookie") ?? "").get(name) || null;
}

/** A `Set-Cookie` header. Without a value it removes the cookie. */
export function cookieHeader(site: Site, { name, path, seconds, shared }: CookieSpec, value = ""): string {
  return new Bun.Cookie(name, value, {
    path,
    maxAge: value ? seconds : 0,
    domain: (shared && site.cookieDomain()) || undefined,
    httpOnly: true,
    sameSite: "lax",
    secure: site.url().startsWith("https:"),
  }).serialize();
}

export function redirect(location: string | URL, ...cookies: string[]): Response {
  const headers = new Headers({ location: String(location), "cache-control": "no-store" });
  for (const cookie of cookies) headers.append("set-cookie", cookie);
  return new Response(null, { status: 302, headers });
}
