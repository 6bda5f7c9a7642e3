import { inRanges, isAddress, parseRange } from "../addresses.ts";
import type { Environment } from "../environment.ts";

const LOOPBACK = "localhost,127.0.0.0/8,::1";

/** In the order in which Bun's `fetch` reads them. */
function setting(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || env[name.toUpperCase()]?.trim() || undefined;
}

/** The environment's proxy for a scheme such as `https:` or `ws:`, whatever `NO_PROXY` says. */
export function proxyOf(protocol: string, env: Environment = process.env): string | undefined {
  const proxy = setting(env, protocol.endsWith("s:") ? "https_proxy" : "http_proxy") ?? setting(env, "all_proxy");
  return proxy && (proxy.includes("://") ? proxy : `http://${proxy}`);
}

/** Whether `NO_PROXY` lists this host. For a request made to its address, since `fetch` then never sees the name. */
export function bypassesProxy(url: URL, env: Environment = process.env): boolean {
  const host = url.hostname.replace(/^\[|\]$|\.$/g, "");
  const port = url.port || (url.protocol.endsWith("s:") ? "443" : "80");
  return (
    setting(env, "no_proxy")
      ?.toLowerCase()
      .split(/[\s,]+/) ?? []
  ).some((entry) => {
    if (entry === "*") return true;
    const [, listed = entry, onlyPort = port] = /^(\[.*\]|[^:]*)(?::(\d+))?$/.exec(entry) ?? [];
    const name = listed.replace(/^\*?\.|^\[|\]$|\.$/g, "");
    if (name === "" || onlyPort !== port) return false;
    return isAddress(host) ? isInRange(host, name) : `.${host}`.endsWith(`.${name}`);
  });
}

function isInRange(address: string, range: string): boolean {
  try {
    return inRanges(address, [parseRange(range)]);
  } catch {
    return false;
  }
}

/**
 * Mends two gaps in Bun, for our code and for libraries alike: `fetch` would send loopback requests to the proxy, and
 * `WebSocket` would use none. Call it before a library is loaded that keeps its own reference to `WebSocket`.
 */
export function adoptProxySettings(): void {
  if (!proxyOf("https:") && !proxyOf("http:")) return;
  const listed = setting(process.env, "no_proxy");
  const direct = listed === "*" || listed?.endsWith(LOOPBACK) ? listed : [listed, LOOPBACK].filter(Boolean).join();
  process.env.no_proxy = direct;
  process.env.NO_PROXY = direct;

  globalThis.WebSocket = new Proxy(WebSocket, {
    construct(Native, [url, second]) {
      const options = typeof second === "string" || Array.isArray(second) ? { protocols: second } : second;
      // Bun applies `NO_PROXY` to a proxy that it is given.
      return new Native(url, { proxy: proxyOf(new URL(url).protocol), ...options });
    },
  });
}
