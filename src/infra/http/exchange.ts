import type { Server } from "bun";
import { type AddressRange, inRanges } from "../addresses.ts";
import { Refusal } from "../errors.ts";
import type { SocketHandlers } from "./sockets.ts";

export interface ProxySettings {
  externalUrl: string | null;
  trustedProxies: readonly AddressRange[];
}

const exchanges = new WeakMap<Request, Exchange>();

/** What the edge knows about one request, and what a route may ask of the connection. */
export class Exchange {
  /** Added to the response, whatever it turns out to be. */
  readonly headers: Record<string, string> = {};
  /** The route's pattern, for logs and metrics. */
  route = "unmatched";
  /** Names the caller in the request log; never a secret. */
  who = "anonymous";
  upgraded = false;
  #peer: string | undefined;

  constructor(
    private readonly request: Request,
    private readonly server: Server<SocketHandlers>,
    private readonly settings: ProxySettings,
    knownAs: Request = request,
  ) {
    exchanges.set(knownAs, this);
  }

  static of(request: Request): Exchange {
    const exchange = exchanges.get(request);
    if (!exchange) throw new Error("this request did not come through the edge");
    return exchange;
  }

  /** The client's address: the nearest hop that is not a trusted proxy. */
  get address(): string {
    const hops = this.#forwarded("x-forwarded-for");
    return hops.findLast((hop) => !inRanges(hop, this.settings.trustedProxies)) ?? hops[0] ?? this.peer;
  }

  /** The other end of the connection, which may be a proxy. */
  get peer(): string {
    this.#peer ??= this.server.requestIP(this.request)?.address ?? "unknown";
    return this.#peer;
  }

  get secure(): boolean {
    if (this.settings.externalUrl) return this.settings.externalUrl.startsWith("https:");
    return (this.#forwarded("x-forwarded-proto")[0] ?? this.server.protocol) === "https";
  }

  /** Where the outside reaches this server, without a trailing slash. */
  get publicUrl(): string {
    if (this.settings.externalUrl) return this.settings.externalUrl;
    const host = this.#forwarded("x-forwarded-host")[0] ?? this.request.headers.get("host");
    return URL.parse(`${this.secure ? "https" : "http"}://${host ?? ""}`)?.origin ?? this.server.url.origin;
  }

  /** A request for another route of this server, with this one's connection and credentials. `path` is already escaped. */
  derive(method: string, path: string, json?: unknown): Request {
    const headers = new Headers(this.request.headers);
    for (const name of ["content-length", "content-encoding", "transfer-encoding", "upgrade"]) headers.delete(name);
    headers.set("content-type", "application/json");
    const { signal } = this.request;
    const inner = new Request(`http://localhost${path}`, { method, headers, body: JSON.stringify(json), signal });
    new Exchange(this.request, this.server, this.settings, inner);
    return inner;
  }

  /** Lifts the idle timeout, for an answer that may take minutes. */
  keepOpen(): void {
    this.server.timeout(this.request, 0);
  }

  /** Turns the request into a WebSocket. What the route returns afterwards is dropped. */
  upgrade(handlers: SocketHandlers): void {
    this.upgraded = this.server.upgrade(this.request, { data: handlers });
    if (!this.upgraded) throw new Refusal(426, "this route is a WebSocket; connect with a WebSocket client");
  }

  #forwarded(header: string): string[] {
    const value = this.request.headers.get(header);
    if (!value || !inRanges(this.peer, this.settings.trustedProxies)) return [];
    return value.split(",").map((item) => item.trim());
  }
}
