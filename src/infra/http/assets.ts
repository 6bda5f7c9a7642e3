import { readFile } from "node:fs/promises";
import { extname, join } from "node:path";
import { errorCode, notFound } from "../errors.ts";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

const PLAIN_NAME = /^[\w-]{1,100}\.[a-z]{1,5}$/;

const POLICY = [
  "default-src 'self'",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data: blob:",
  "font-src 'self' data:",
  "object-src 'none'",
  "base-uri 'none'",
  "form-action 'self'",
  "frame-ancestors 'none'",
].join("; ");

const PAGE_HEADERS = { "cache-control": "no-cache", "content-security-policy": POLICY };
const ASSET_HEADERS = { "cache-control": "public, max-age=31536000, immutable" };

export async function servePage(folder: string, request: Request): Promise<Response> {
  const page = await serveFile(folder, "index.html", request, PAGE_HEADERS);
  if (!page) throw notFound("the canvas is not built; run `make build`");
  return page;
}

/** Never the page, which must not be cached or sent without its policy. */
export async function serveAsset(folder: string, name: string, request: Request): Promise<Response> {
  const asset = name !== "index.html" && (await serveFile(folder, name, request, ASSET_HEADERS));
  if (!asset) throw notFound("not found");
  return asset;
}

function acceptsGzip(request: Request): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(request.headers.get("accept-encoding") ?? "");
}

/** Answers with a file that the build stored gzipped in `folder`, or gives null if there is none of that name. */
async function serveFile(
  folder: string,
  name: string,
  request: Request,
  extraHeaders: Record<string, string>,
): Promise<Response | null> {
  const type = TYPES[extname(name)];
  if (!type || !PLAIN_NAME.test(name)) return null;
  const packed = await readFile(join(folder, `${name}.gz`)).catch((error: unknown) => {
    if (errorCode(error) === "ENOENT") return null;
    throw error;
  });
  if (!packed) return null;
  const headers = { ...extraHeaders, "content-type": type, vary: "Accept-Encoding" };
  return acceptsGzip(request)
    ? new Response(packed, { headers: { ...headers, "content-encoding": "gzip" } })
    : new Response(Bun.gunzipSync(packed), { headers });
}
