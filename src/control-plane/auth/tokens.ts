import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

export function randomToken(): string {
  return randomBytes(32).toString("base64url");
}

export function sha256(text: string): string {
  return createHash("sha256").update(text).digest("hex");
}

/** In constant time. An unset secret matches nothing. */
export function matchesSecret(given: string | null, secret: string | null): boolean {
  return given !== null && secret !== null && timingSafeEqual(Buffer.from(sha256(given)), Buffer.from(sha256(secret)));
}

/** Any `Authorization` header counts as a bearer sent, so that a malformed one cannot fall back to the cookie. */
export function bearerOf(request: Request): string | null {
  const header = request.headers.get("authorization");
  // A browser behind a proxy's own password prompt sends that password with every request.
  if (header === null || /^basic /i.test(header)) return null;
  return /^bearer +(\S+)$/i.exec(header)?.[1] ?? "";
}
