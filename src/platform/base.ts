import type { Alarms } from "../infra/alarms.ts";
import type { Clock } from "../infra/clock.ts";
import type { Cluster } from "../infra/cluster.ts";
import type { Coordination } from "../infra/coordination.ts";
import type { Database } from "../infra/database/database.ts";
import type { Persist } from "../infra/database/persist.ts";
import type { Log } from "../infra/log.ts";
import type { Loops } from "../infra/loops.ts";
import type { Settings } from "./settings.ts";

/** What exists before any feature does. A feature picks the parts it uses. */
export interface Base {
  settings: Settings;
  db: Database;
  coordination: Coordination;
  cluster: Cluster;
  clock: Clock;
  log: Log;
  loops: Loops;
  alarms: Alarms;
  persist: Persist;
  /** Aborts when the server begins to stop. */
  stopping: AbortSignal;
}
