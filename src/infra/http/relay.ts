import { isLoopback } from "../addresses.ts";

/** They describe one connection, and so stop at a proxy. */
const HOP_BY_HOP = ["connection", "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "expect"];

export function endToEnd(headers: Headers): Headers {
  const kept = new Headers(headers);
  for (const name of HOP_BY_HOP) kept.delete(name);
  return kept;
}

/** A request whose answer comes as it was sent: no redirect is followed and nothing is inflated. */
export function fetchVerbatim(url: URL, init: BunFetchRequestInit): Promise<Response> {
  const proxy = init.unix || isLoopback(url.hostname) ? false : undefined;
  return fetch(url, { ...init, proxy, redirect: "manual", decompress: false });
}

/** Another server's answer as ours, streamed. */
export function relayed(answer: Response): Response {
  return new Response(answer.body, { status: answer.status, headers: endToEnd(answer.headers) });
}
