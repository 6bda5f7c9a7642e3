import { timingSafeEqual } from "node:crypto";

/** In constant time. A missing or empty secret matches nothing. */
export function sameSecret(expected: string | undefined, given: string | null | undefined): boolean {
  if (!expected || !given) return false;
  return timingSafeEqual(Buffer.from(Bun.SHA256.hash(expected, "hex")), Buffer.from(Bun.SHA256.hash(given, "hex")));
}
