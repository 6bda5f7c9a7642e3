import { existsSync, rmSync } from "node:fs";
import { createAlarms } from "../infra/alarms.ts";
import { type Clock, systemClock } from "../infra/clock.ts";
import { openCoordination } from "../infra/coordination.ts";
import { createDataDir, writeValue } from "../infra/data-dir.ts";
import { openDatabase } from "../infra/database/database.ts";
import { createPersist } from "../infra/database/persist.ts";
import type { Environment } from "../infra/environment.ts";
import { conflict } from "../infra/errors.ts";
import { listen } from "../infra/http/edge.ts";
import { createLog } from "../infra/log.ts";
import { createLoops } from "../infra/loops.ts";
import { type App, createApp } from "./app.ts";
import { openMembership } from "./cluster/cluster.ts";
import type { Overrides } from "./features.ts";
import { readSettings } from "./settings.ts";

export interface ServerOptions extends Overrides {
  env: Environment;
  clock?: Clock;
  writeLog?: (line: string) => void;
}

export interface Server {
  /** How this machine reaches it. */
  url: string;
  /** Where people reach it, unless a proxy is in front. */
  publicUrl: string;
  app: App;
  /** Stops accepting, stores what is in flight and stops the agents it launched. */
  stop(): Promise<void>;
}

export async function startServer({
  env,
  clock = systemClock,
  writeLog,
  ...overrides
}: ServerOptions): Promise<Server> {
  const settings = readSettings(env);
  const { dataDir } = settings;
  const log = createLog({ level: settings.logLevel, format: settings.logFormat, write: writeLog });
  const loops = createLoops({ clock, log });
  createDataDir(dataDir);
  if (existsSync(dataDir.restoring)) {
    throw conflict(`a restore into ${dataDir.root} has not finished; if it was cut short, run it again with --force`);
  }

  // Whatever has been opened is closed in reverse, whether the start fails or the server stops.
  await using opened = new AsyncDisposableStack();
  const db = await openDatabase({ url: settings.databaseUrl, shared: settings.redisUrl !== null, dataDir, log });
  opened.defer(() => db.close());
  const coordination = await openCoordination({ url: settings.redisUrl, loops, log });
  opened.defer(() => coordination.close());
  const stopper = new AbortController();
  const stopping = stopper.signal;
  const { cluster, join, leave } = await openMembership({ db, coordination, log, stopping });
  opened.defer(leave);
  const [alarms, persist] = [createAlarms({ clock, loops, log }), createPersist({ db, log, stopping })];
  const base = { settings, db, coordination, cluster, clock, log, loops, alarms, persist, stopping };
  const app = await createApp(base, env, overrides);

  const edge = listen({ settings, log, socket: app.backend.socket, handle: app.handle, observe: app.observe });
  opened.defer(() => edge.close());
  writeValue(dataDir.address, edge.url);
  opened.defer(() => rmSync(dataDir.address, { force: true }));
  opened.defer(() => app.stop());
  opened.defer(() => stopper.abort());
  await app.start(edge, join);

  const running = opened.move();
  return { url: edge.url, publicUrl: edge.publicUrl, app, stop: () => running.disposeAsync() };
}
