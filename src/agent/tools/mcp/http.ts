import type { FetchLike } from "@modelcontextprotocol/sdk/shared/transport.js";
import type { RelayedHead } from "../../../protocol/web.ts";
import { refusalIn, type Server } from "../../server.ts";

const WITHOUT_BODY = [204, 205, 304];

/** A tool may work for longer than Bun's own limit on a quiet request. */
export const directFetch: FetchLike = (url, init) => fetch(url, { ...init, timeout: false });

/** Has the server send each request, under its address guard. */
export function relayedFetch({ address, token }: Server): FetchLike {
  return async (url, { method = "GET", headers, body, signal } = {}) => {
    const response = await directFetch(`${address}/web/relay`, {
      method: "POST",
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify({ url, method, body, headers: Object.fromEntries(new Headers(headers)) }),
      signal,
    });
    if (!response.ok) throw refusalIn(await response.text(), response.status);
    const head: RelayedHead = JSON.parse(response.headers.get("x-relayed") ?? "");
    return new Response(WITHOUT_BODY.includes(head.status) ? null : response.body, head);
  };
}

/** Calls `onExcess` and breaks off when a body, or one event of a stream, is larger than `maxBytes`. */
export function boundedFetch(inner: FetchLike, maxBytes: number, onExcess: () => void): FetchLike {
  return async (url, init) => {
    const response = await inner(url, init);
    const isStream = response.headers.get("content-type")?.startsWith("text/event-stream");
    async function* limited(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
      let size = 0;
      for await (const chunk of body) {
        size += chunk.length;
        if (size > maxBytes) return onExcess();
        if (isStream && /\n\r?\n/.test(Buffer.from(chunk).toString("latin1"))) size = 0;
        yield chunk;
      }
    }
    return response.body ? new Response(limited(response.body), response) : response;
  };
}
