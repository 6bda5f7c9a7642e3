import { type ControlPlaneAddress, callControlPlane } from "../../infra/control-plane.ts";
import { readBytes } from "../../infra/http/body.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import { relayed } from "../../infra/http/relay.ts";
import { MIB } from "../../protocol/sizes.ts";
import { requireKnownOrigin } from "../auth/browser.ts";
import type { Settings } from "../settings.ts";
import { allowedPath } from "./allowlist.ts";

const LIMIT_MS = 120_000;
/** Named one by one, so that no caller can pose as the tenant with `X-Molecule-Admin-Token`. */
const PASSED = ["accept", "accept-language", "authorization", "content-type", "cookie", "origin", "user-agent"];

/** Answers a request for `/cp/*`. The control plane decides who may do what; no credential is looked at here. */
export async function forward(request: Request, upstream: ControlPlaneAddress, settings: Settings): Promise<Response> {
  const { method } = request;
  const { pathname, search } = new URL(request.url);
  const exchange = Exchange.of(request);
  exchange.route = "/cp/*";
  const path = allowedPath(pathname);
  if (!path) return new Response(null, { status: 404 });

  const reads = method === "GET" || method === "HEAD";
  // Another tenant's page is on the same site, so the browser would send the cookie along for it.
  if (!reads && request.headers.has("cookie") && request.headers.has("origin")) requireKnownOrigin(request, settings);
  const body = reads ? undefined : await readBytes(request, MIB);
  const headers = {
    ...Object.fromEntries([...request.headers].filter(([name]) => PASSED.includes(name))),
    "x-forwarded-for": [request.headers.get("x-forwarded-for") ?? [], exchange.peer].flat().join(", "),
  };
  exchange.keepOpen();
  const signal = AbortSignal.any([request.signal, AbortSignal.timeout(LIMIT_MS)]);
  return callControlPlane(upstream, path + search, {
    method,
    headers,
    body: body as Uint8Array<ArrayBuffer>,
    signal,
  }).then(relayed, () => new Response("control plane unavailable", { status: 502 }));
}
