import type { Server } from "bun";
import { urlHost } from "../addresses.ts";
import { errorCode, UsageError, unavailable } from "../errors.ts";
import type { Log } from "../log.ts";
import { errorResponse } from "./error-response.ts";
import { Exchange, type ProxySettings } from "./exchange.ts";
import { addCorsHeaders, addSecurityHeaders, answerPreflight } from "./headers.ts";
import { type Socket, type SocketHandlers, socketDispatcher } from "./sockets.ts";

const GOING_AWAY = 1001;
const DRAIN_MS = 1000;

export interface EdgeSettings extends ProxySettings {
  host: string;
  port: number;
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
  handle(request: Request): Response | Promise<Response>;
  observe(answered: Answered): void;
}

export interface Edge {
  /** How this machine reaches the server. */
  url: string;
  port: number;
  openSockets(): number;
  close(): Promise<void>;
}

/** Listens, and does what every request needs whatever its route: CORS, security headers, metrics and the log. */
export function listen({ settings, log, handle, observe }: EdgeOptions): Edge {
  const sockets = new Set<Socket>();

  async function respond(request: Request, origin: string | null): Promise<Response> {
    if (request.method === "OPTIONS" && origin !== null) return answerPreflight(origin, settings.corsOrigins);
    try {
      return await handle(request);
    } catch (error) {
      return errorResponse(error, log);
    }
  }

  async function fetch(request: Request, server: Server<SocketHandlers>): Promise<Response | undefined> {
    const started = performance.now();
    const { method } = request;
    const origin = request.headers.get("origin");
    const exchange = new Exchange(request, server, settings);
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

  const server = bind(settings, () =>
    Bun.serve({
      hostname: settings.host,
      port: settings.port,
      // With it, a second server would share a taken port without an error.
      reusePort: false,
      development: false,
      idleTimeout: 60,
      // Each route states a lower limit of its own, and answers in JSON past it.
      maxRequestBodySize: 1024 ** 3,
      fetch,
      websocket: socketDispatcher(sockets),
      error: (error) => errorResponse(error, log),
    }),
  );
  const port = server.port ?? settings.port;
  const localHost = { "0.0.0.0": "127.0.0.1", "::": "::1" }[settings.host] ?? settings.host;

  return {
    url: `http://${urlHost(localHost)}:${port}`,
    port,
    openSockets: () => sockets.size,
    async close() {
      void server.stop();
      for (const socket of sockets) socket.close(GOING_AWAY, "the server is stopping");
      const deadline = performance.now() + DRAIN_MS;
      while (server.pendingRequests > 0 && performance.now() < deadline) await Bun.sleep(5);
      void server.stop(true);
    },
  };
}

function bind<T>({ host, port }: EdgeSettings, serve: () => T): T {
  try {
    return serve();
  } catch (error) {
    const code = errorCode(error);
    if (code === "EADDRINUSE")
      throw unavailable(`port ${port} on ${host} is already in use; choose another with --port`);
    if (code === "EACCES") throw unavailable(`this user may not listen on port ${port}; choose another with --port`);
    throw new UsageError(
      `cannot listen on ${host} (${code}); set --host or MOLECULE_HOST to an address of this machine`,
    );
  }
}
