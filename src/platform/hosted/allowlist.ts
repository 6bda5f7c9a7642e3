const ALLOWED = /^\/cp\/((auth|billing|legal)\/.+|(orgs|templates)(\/.*)?)$/;
/** After one decoding. A `%` that is left was encoded twice, and the rest would change its meaning upstream. */
const PLAIN_SEGMENT = /^[\w.~@-]*$/;

/** The path to ask the control plane for, in its one plain spelling; null for whatever may not go there. */
export function allowedPath(written: string): string | null {
  const segments: string[] = [];
  for (const part of written.split("/")) {
    const segment = part.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    if (!PLAIN_SEGMENT.test(segment)) return null;
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  const path = `/${segments.join("/")}`;
  return ALLOWED.test(path) ? path : null;
}
