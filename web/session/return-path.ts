/** The page of this server that sent the browser here to sign in, such as `/docs`. Never another site's. */
export function returnPath(address: string = location.href): string | null {
  const here = new URL(address);
  const named = here.searchParams.get("return_to");
  if (!named || !URL.canParse(named, here)) return null;
  const { origin, pathname, search, hash } = new URL(named, here);
  // `/.//host` has our origin, yet its path alone names a host. A redirect keeps the fragment of the address it left.
  return origin === here.origin && pathname.startsWith("/") && !pathname.startsWith("//")
    ? pathname + search + (hash || here.hash)
    : null;
}
