/** Null if none was sent. A malformed header gives "", so that it cannot fall back to a cookie. */
export function bearerIn(headers: Headers): string | null {
  const header = headers.get("authorization");
  // A browser behind a proxy's own password prompt sends that password with every request.
  if (header === null || /^basic /i.test(header)) return null;
  return /^bearer +(\S+)$/i.exec(header)?.[1] ?? "";
}
