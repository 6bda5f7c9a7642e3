import { timingSafeEqual } from "node:crypto";

export function sha256(text: string): string {
  return Bun.SHA256.hash(text, "hex");
}

/** In constant time. A missing or empty secret matches nothing. */
export function sameSecret(expected: string | null | undefined, given: string | null | undefined): boolean {
  if (!expected || !given) return false;
  return timingSafeEqual(Buffer.from(sha256(expected)), Buffer.from(sha256(given)));
}
