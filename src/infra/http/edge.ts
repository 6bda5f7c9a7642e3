import { chmodSync, rmSync } from "node:fs";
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
  /** A Unix socket to serve as well. Every user may connect, so its folder decides who does. */
  socket?: string;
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

  const serving = {
    development: false,
    idleTimeout: 60,
    // Each route states a lower limit of its own, and answers in JSON past it.
    maxRequestBodySize: 1024 ** 3,
    fetch,
    websocket: socketDispatcher(sockets),
    error: (error: Error) => errorResponse(error, log),
  };
  // With `reusePort`, a second server would share a taken port without an error.
  const server = bind(settings, () =>
    Bun.serve({ ...serving, hostname: settings.host, port: settings.port, reusePort: false }),
  );
  const servers = [server];
  if (socket) {
    rmSync(socket, { force: true });
    // Bun's types leave out the idle timeout here, but it applies.
    servers.push(Bun.serve({ ...(serving as Omit<typeof serving, "idleTimeout">), unix: socket }));
    chmodSync(socket, 0o666);
  }
  const port = server.port ?? settings.port;
  const localHost = { "0.0.0.0": "127.0.0.1", "::": "::1" }[settings.host] ?? settings.host;

  return {
    url: `http://${urlHost(localHost)}:${port}`,
    port,
    openSockets: () => sockets.size,
    async close() {
      for (const one of servers) void one.stop();
      for (const open of sockets) open.close(GOING_AWAY, "the server is stopping");
      const deadline = performance.now() + DRAIN_MS;
      while (servers.some((one) => one.pendingRequests > 0) && performance.now() < deadline) await Bun.sleep(5);
      for (const one of servers) void one.stop(true);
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
