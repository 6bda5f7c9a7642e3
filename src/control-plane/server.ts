import { type Clock, systemClock } from "../infra/clock.ts";
import { createDataDir } from "../infra/data-dir.ts";
import type { Environment } from "../infra/environment.ts";
import { listen } from "../infra/http/edge.ts";
import { createLog } from "../infra/log.ts";
import { createLoops } from "../infra/loops.ts";
import { type App, createApp } from "./app.ts";
import { openControlPlaneDatabase } from "./database.ts";
import { readSettings } from "./settings.ts";
import { createSite } from "./site.ts";
import { openVault } from "./vault.ts";

export interface ControlPlaneOptions {
  env: Environment;
  clock?: Clock;
  writeLog?: (line: string) => void;
}

export interface ControlPlane {
  /** How this machine reaches it. */
  url: string;
  app: App;
  stop(): Promise<void>;
}

export async function startControlPlane({
  env,
  clock = systemClock,
  writeLog,
}: ControlPlaneOptions): Promise<ControlPlane> {
  const settings = readSettings(env);
  const log = createLog({ level: settings.logLevel, format: settings.logFormat, write: writeLog });
  const loops = createLoops({ clock, log });
  createDataDir(settings.dataDir);

  await using opened = new AsyncDisposableStack();
  const db = await openControlPlaneDatabase(settings, log);
  opened.defer(() => db.close());
  const vault = await openVault(settings, db);
  let { port } = settings;
  const app = await createApp({ env, settings, site: createSite(settings, () => port), db, vault, clock, log, loops });

  const edge = listen({ settings: { ...settings, corsOrigins: [] }, log, handle: app.handle, observe() {} });
  port = edge.port;
  opened.defer(() => edge.close());
  opened.defer(() => app.hosting.stop());
  opened.defer(() => loops.stop());
  await app.hosting.start(edge);
  loops.start();

  const running = opened.move();
  return { url: edge.url, app, stop: () => running.disposeAsync() };
}
