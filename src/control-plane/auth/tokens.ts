import { randomBytes } from "node:crypto";

export function randomToken(): string {
  return randomBytes(32).toString("base64url");
}

/** Any `Authorization` header counts as a bearer sent, so that a malformed one cannot fall back to the cookie. */
export function bearerOf(request: Request): string | null {
  const header = request.headers.get("authorization");
  // A browser behind a proxy's own password prompt sends that password with every request.
  if (header === null || /^basic /i.test(header)) return null;
  return /^bearer +(\S+)$/i.exec(header)?.[1] ?? "";
}
