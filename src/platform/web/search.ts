import { isLoopback } from "../../infra/addresses.ts";
import { readBytes } from "../../infra/http/body.ts";
import { MIB } from "../../protocol/sizes.ts";
import { isObject, truncate } from "../../protocol/values.ts";
import type { SearchResults } from "../../protocol/web.ts";
import { tryJson } from "../../protocol/wire.ts";
import { badGateway } from "./outbound.ts";

const ADVICE: Record<number, string> = {
  403: "add json to search.formats in SearXNG's settings.yml",
  429: "its limiter turns this server away; try later, or exempt this server's address",
};

/** Asks SearXNG. Its address is the operator's own choice, so it may be private; nothing else is ever contacted. */
export async function search(base: string, query: string, limit: number, signal: AbortSignal): Promise<SearchResults> {
  const response = await request(base, query, signal);
  if (!response.ok) {
    await response.body?.cancel();
    // A query such as `!!g cats` is answered with a redirect to that site.
    const advice = response.status < 400 ? "redirects are not followed" : ADVICE[response.status];
    throw badGateway(`the search server answered ${response.status}${advice ? `: ${advice}` : ""}`);
  }
  const answer = tryJson(Buffer.from(await readBytes(response, 10 * MIB)).toString());
  if (!isObject(answer) || !Array.isArray(answer.results)) {
    throw badGateway("the search server did not answer with SearXNG's JSON; check MOLECULE_SEARCH_URL");
  }
  const results = answer.results
    .filter(isObject)
    .map(({ title, url, content }) => ({ title: line(title, 300), url: line(url, 2048), snippet: line(content, 1000) }))
    .filter(({ url }) => url !== "");
  // When its engines fail, SearXNG answers 200 with no results.
  const failed = Array.isArray(answer.unresponsive_engines) ? answer.unresponsive_engines : [];
  if (results.length === 0 && failed.length > 0) {
    const causes = failed.map((engine) => [engine].flat().join(": ")).join("; ");
    throw badGateway(`nothing was found, and these search engines failed: ${truncate(causes, 500)}`);
  }
  return { results: results.slice(0, limit) };
}

function request(base: string, query: string, signal: AbortSignal): Promise<Response> {
  const url = new URL(base);
  const login = url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  url.username = url.password = "";
  url.pathname = url.pathname.replace(/(\/search)?\/*$/, "/search");
  url.searchParams.set("q", query);
  url.searchParams.set("format", "json");
  return fetch(url, {
    headers: { accept: "application/json", ...(login ? { authorization: `Basic ${login}` } : {}) },
    proxy: isLoopback(url.hostname) ? false : undefined,
    redirect: "manual",
    signal,
  }).catch(() => {
    throw badGateway("the search server could not be reached; check MOLECULE_SEARCH_URL");
  });
}

function line(value: unknown, limit: number): string {
  return typeof value === "string" ? truncate(value.replace(/\s+/g, " ").trim(), limit) : "";
}
