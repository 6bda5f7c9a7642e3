import { chmodSync, rmSync } from "node:fs";
import type { Server } from "bun";
import { GIB } from "../../protocol/sizes.ts";
import { urlHost } from "../addresses.ts";
import type { Log } from "../log.ts";
import { errorResponse } from "./error-response.ts";
import { Exchange, type ProxySettings } from "./exchange.ts";
import { addCorsHeaders, addSecurityHeaders, answerPreflight } from "./headers.ts";
import { type ListenSettings, openListener, type Serve } from "./listener.ts";
import { type Socket, type SocketHandlers, socketDispatcher } from "./sockets.ts";

const GOING_AWAY = 1001;
const DRAIN_MS = 1000;

export interface EdgeSettings extends ProxySettings, ListenSettings {
  corsOrigins: readonly string[];
}

export interface Answered {
  method: string;
  route: string;
  status: number;
  seconds: number;
}

interface EdgeOptions {
  settings: EdgeSettings;
  log: Log;
  /** A Unix socket to serve as well. Every user may connect, so its folder decides who does. */
  socket?: string;
  handle(request: Request): Response | Promise<Response>;
  observe(answered: Answered): void;
}

export interface Edge {
  /** How this machine's own parts reach the server. It is always plain HTTP: under TLS, a second port on loopback. */
  url: string;
  /** Where people reach it, unless a proxy is in front. */
  publicUrl: string;
  port: number;
  /** That of `url`. */
  localPort: number;
  openSockets(): number;
  close(): Promise<void>;
}

/** Listens, and does what every request needs whatever its route: CORS, security headers, metrics and the log. */
export function listen({ settings, log, socket, handle, observe }: EdgeOptions): Edge {
  const sockets = new Set<Socket>();

  async function respond(request: Request, origin: string | null): Promise<Response> {
    if (request.method === "OPTIONS" && origin !== null) return answerPreflight(origin, settings.corsOrigins);
    try {
      return await handle(request);
    } catch (error) {
      return errorResponse(error, log);
    }
  }

  async function answer(
    request: Request,
    server: Server<SocketHandlers>,
    outside: ProxySettings,
  ): Promise<Response | undefined> {
    const started = performance.now();
    const { method } = request;
    const origin = request.headers.get("origin");
    const exchange = new Exchange(request, server, outside);
    const { secure } = exchange;
    const response = await respond(request, origin);

    const status = exchange.upgraded ? 101 : response.status;
    const answered = { method, route: exchange.route, status, seconds: (performance.now() - started) / 1000 };
    observe(answered);
    if (log.enabled("debug")) log.debug("request", { ...answered, caller: exchange.who });
    if (exchange.upgraded) return undefined;

    for (const [name, value] of Object.entries(exchange.headers)) response.headers.set(name, value);
    addSecurityHeaders(response.headers, secure);
    addCorsHeaders(response.headers, origin, settings.corsOrigins);
    return response;
  }

  const serving = (outside: ProxySettings) => ({
    development: false,
    idleTimeout: 60,
    // Each route states a lower limit of its own, and answers in JSON past it.
    maxRequestBodySize: GIB,
    fetch: (request: Request, server: Server<SocketHandlers>) => answer(request, server, outside),
    websocket: socketDispatcher(sockets),
    error: (error: Error) => errorResponse(error, log),
  });
  // With `reusePort`, a second server would share a taken port without an error.
  const serve: Serve = (place) => Bun.serve({ ...serving(settings), ...place, reusePort: false });
  const { port, servers, certificate, stopWatching } = openListener(settings, serve, log);
  if (socket) {
    rmSync(socket, { force: true });
    // Bun's types leave out the idle timeout here, but it applies.
    servers.add(Bun.serve({ ...(serving(settings) as Omit<ReturnType<typeof serving>, "idleTimeout">), unix: socket }));
    chmodSync(socket, 0o666);
  }

  const localHost = { "0.0.0.0": "127.0.0.1", "::": "::1" }[settings.host] ?? settings.host;
  const named = certificate()?.names.find((name) => !name.startsWith("*"));
  const publicUrl = `${settings.tls ? "https" : "http"}://${urlHost(named ?? localHost)}:${port}`;
  // A certificate names another host, and agents' programs could not all be taught to accept it.
  const local =
    settings.tls &&
    Bun.serve({
      ...serving({ ...settings, externalUrl: settings.externalUrl ?? new URL(publicUrl).origin }),
      hostname: "127.0.0.1",
      port: 0,
      reusePort: false,
    });
  if (local) servers.add(local);

  return {
    url: local?.url.origin ?? publicUrl,
    publicUrl,
    port,
    localPort: local?.port ?? port,
    openSockets: () => sockets.size,
    async close() {
      stopWatching();
      const all = [...servers];
      for (const one of all) void one.stop();
      for (const open of sockets) open.close(GOING_AWAY, "the server is stopping");
      const deadline = performance.now() + DRAIN_MS;
      while (all.some((one) => one.pendingRequests > 0) && performance.now() < deadline) await Bun.sleep(5);
      for (const one of all) void one.stop(true);
    },
  };
}
