import { isLoopback, urlHost } from "../infra/addresses.ts";
import { type Clock, systemClock } from "../infra/clock.ts";
import type { Environment } from "../infra/environment.ts";
import { errorCode, unavailable } from "../infra/errors.ts";
import type { Log } from "../infra/log.ts";
import { createLoops } from "../infra/loops.ts";
import { migrate } from "./migrate.ts";
import { createNamespaces } from "./namespaces.ts";
import { createRecords } from "./records.ts";
import { createHandler } from "./routes.ts";
import { readSidecarSettings, type SidecarSettings } from "./settings.ts";
import { openStorage } from "./storage.ts";

const SWEEP_MS = 300_000;

export interface RunningSidecar {
  /** How this machine reaches it. */
  url: string;
  stop(): Promise<void>;
}

export async function startSidecar(env: Environment, log: Log, clock: Clock = systemClock): Promise<RunningSidecar> {
  const settings = readSidecarSettings(env);
  const { host, token } = settings;
  await using opened = new AsyncDisposableStack();
  const storage = await openStorage(settings.database, log);
  opened.defer(() => storage.db.destroy());
  if (!settings.skipMigrations) await migrate(storage, settings.migrationsDir, log);

  const namespaces = createNamespaces(storage, clock);
  const records = createRecords(storage, namespaces, clock);
  const server = listen(settings, createHandler({ storage, namespaces, records, token, log }));
  opened.defer(() => server.stop(true));
  if (!token && !isLoopback(host))
    log.warn("anyone who reaches this address can read all memory; set MEMORY_PLUGIN_TOKEN");

  const loops = createLoops({ clock, log });
  loops.every("memory-expiry", SWEEP_MS, namespaces.deleteExpired);
  loops.start();
  opened.defer(() => loops.stop());

  const running = opened.move();
  const localHost = { "0.0.0.0": "127.0.0.1", "::": "::1" }[host] ?? host;
  return { url: `http://${urlHost(localHost)}:${server.port}`, stop: () => running.disposeAsync() };
}

function listen({ host, port }: SidecarSettings, fetch: (request: Request) => Promise<Response>) {
  try {
    return Bun.serve({ hostname: host, port, reusePort: false, development: false, idleTimeout: 120, fetch });
  } catch (error) {
    const cause = errorCode(error) === "EADDRINUSE" ? "it is already in use" : errorCode(error);
    throw unavailable(`cannot listen on ${urlHost(host)}:${port} (${cause}); set MEMORY_PLUGIN_LISTEN_ADDR to another`);
  }
}
