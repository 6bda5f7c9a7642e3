import { randomBytes, timingSafeEqual } from "node:crypto";

export function sha256(content: string | Uint8Array): string {
  return Bun.SHA256.hash(content, "hex");
}

/** In constant time. A missing or empty secret matches nothing. */
export function sameSecret(expected: string | null | undefined, given: string | null | undefined): boolean {
  if (!expected || !given) return false;
  return timingSafeEqual(Buffer.from(sha256(expected)), Buffer.from(sha256(given)));
}

export function randomToken(): string {
  return randomBytes(32).toString("base64url");
}
