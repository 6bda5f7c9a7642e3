import { isLoopback, urlHost } from "../../infra/addresses.ts";
import { errorCode } from "../../infra/errors.ts";
import { bypassesProxy } from "../../infra/http/proxy.ts";

/** The peer took the connection and then dropped it, so the request may have been read. */
const DROPPED = new Set(["ECONNRESET", "ConnectionClosed", "EPIPE"]);

/** Requests `url` from `address`, whatever its host name resolves to by now. */
export type Dial = (
  address: string,
  url: URL,
  init: RequestInit & { headers: Record<string, string> },
) => Promise<Response>;

export const systemDial: Dial = (address, url, init) => {
  const named = url.hostname !== urlHost(address);
  return fetch(`${url.protocol}//${urlHost(address)}${url.port && `:${url.port}`}${url.pathname}${url.search}`, {
    ...init,
    headers: { ...init.headers, host: url.host },
    tls: named && url.protocol === "https:" ? { serverName: url.hostname } : undefined,
    // A proxy is given the checked address too: by name, it could arrive at another.
    proxy: isLoopback(address) || bypassesProxy(url) ? false : undefined,
    redirect: "manual",
    timeout: false,
  });
};

export function wasDropped(error: unknown): boolean {
  return DROPPED.has(errorCode(error));
}

/** Tries each address in turn, for as long as none has accepted a connection. */
export async function dialAny(
  dial: Dial,
  { url, addresses }: { url: URL; addresses: string[] },
  init: Parameters<Dial>[2],
): Promise<Response> {
  let failure: unknown;
  for (const address of addresses) {
    try {
      return await dial(address, url, init);
    } catch (error) {
      failure = error;
      if (wasDropped(error) || init.signal?.aborted) break;
    }
  }
  throw failure;
}
