import type { Clock } from "../infra/clock.ts";
import type { Environment } from "../infra/environment.ts";
import type { Log } from "../infra/log.ts";
import type { Loops } from "../infra/loops.ts";
import type { Vault } from "../infra/vault.ts";
import type { Database } from "./database.ts";
import type { Settings } from "./settings.ts";
import type { Site } from "./site.ts";

/** What exists before any feature of the control plane does. */
export interface Base {
  /** For a feature that reads settings of its own. */
  env: Environment;
  settings: Settings;
  site: Site;
  db: Database;
  vault: Vault;
  clock: Clock;
  log: Log;
  loops: Loops;
}
