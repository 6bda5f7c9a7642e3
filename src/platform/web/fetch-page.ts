import { STATUS_CODES } from "node:http";
import { promisify } from "node:util";
import * as zlib from "node:zlib";
import { errorCode, Refusal } from "../../infra/errors.ts";
import { readBytes } from "../../infra/http/body.ts";
import { version } from "../../infra/self.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import type { Page } from "../../protocol/web.ts";
import { decodePage } from "./charset.ts";
import { htmlToText } from "./html-text.ts";
import { badGateway, type Send } from "./outbound.ts";

const MAX_BYTES = 10 * MIB;
const MAX_REDIRECTS = 10;
const REDIRECTS = [301, 302, 303, 307, 308];
const TEXT_TYPES = /^text\/|[/+](json|xml|javascript|yaml|x-yaml|toml|x-ndjson|x-sh)$|^(application\/octet-stream)?$/;
const HEADERS = {
  "user-agent": `Mozilla/5.0 (compatible; Molecule/${version})`,
  accept: "text/html, text/markdown, text/plain;q=0.9, */*;q=0.5",
};

/** Some servers compress whether or not they were asked to. */
const INFLATERS = new Map<string, (bytes: Uint8Array, options: { maxOutputLength: number }) => Promise<Buffer>>([
  ["gzip", promisify(zlib.unzip)],
  ["deflate", promisify(zlib.unzip)],
  ["br", promisify(zlib.brotliDecompress)],
  ["zstd", promisify(zlib.zstdDecompress)],
]);

export async function fetchPage(send: Send, address: string, signal: AbortSignal): Promise<Page> {
  let url = address;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const response = await send(url, { headers: HEADERS, signal });
    try {
      const location = response.headers.get("location");
      if (!REDIRECTS.includes(response.status) || !location) {
        return { url, text: await textOf(response, new URL(url), signal) };
      }
      // Headers are read as Latin-1, and servers send UTF-8 in this one.
      url = URL.parse(Buffer.from(location, "latin1").toString(), url)?.href ?? location;
    } finally {
      void response.body?.cancel().catch(() => {});
    }
  }
  throw badGateway(`the page redirects more than ${MAX_REDIRECTS} times`);
}

async function textOf(response: Response, url: URL, signal: AbortSignal): Promise<string> {
  const { ok, status, headers } = response;
  if (!ok) throw badGateway(`${url.host} answered ${status} ${STATUS_CODES[status] ?? ""}`.trim());
  const contentType = headers.get("content-type") ?? "";
  const type = contentType
    .replace(/[;,].*/, "")
    .trim()
    .toLowerCase();
  const notText = new Refusal(415, `the page is ${truncate(type, 100) || "binary"}, and only text can be read`);
  if (!TEXT_TYPES.test(type)) throw notText;
  const text = decodePage(await bodyOf(response), contentType);
  const isHtml = type.includes("html") || (type === "" && /^\s*<(!doctype html|html)/i.test(text));
  if (!isHtml && text.includes("\0")) throw notText;
  return isHtml ? htmlToText(text.replaceAll("\0", ""), url, signal) : text;
}

async function bodyOf(response: Response): Promise<Uint8Array> {
  const inflate = INFLATERS.get(response.headers.get("content-encoding")?.toLowerCase() ?? "");
  try {
    const bytes = await readBytes(response, MAX_BYTES);
    return inflate ? await inflate(bytes, { maxOutputLength: MAX_BYTES }) : bytes;
  } catch (error) {
    const isTooLarge = error instanceof Refusal || errorCode(error) === "ERR_BUFFER_TOO_LARGE";
    throw isTooLarge ? badGateway(`the page is larger than ${describeSize(MAX_BYTES)}`) : error;
  }
}
