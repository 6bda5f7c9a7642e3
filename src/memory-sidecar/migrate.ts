import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { sidecarMigrations } from "../../migrations/sidecar/index.ts";
import { errorCode } from "../infra/errors.ts";
import { decodeText } from "../infra/files/text.ts";
import type { Log } from "../infra/log.ts";
import { messageOf } from "../protocol/values.ts";
import type { Storage } from "./storage.ts";

/** Runs the embedded migrations or, in their place, those in `folder`. */
export async function migrate({ engine, runScript }: Storage, folder: string | null, log: Log): Promise<void> {
  const scripts = folder ? readScripts(folder) : sidecarMigrations[engine];
  for (const [name, text] of Object.entries(scripts).sort(([a], [b]) => (a < b ? -1 : 1))) {
    await runScript(text).catch((error) => {
      throw new Error(`the migration ${folder ? join(folder, name) : name} failed: ${messageOf(error)}`);
    });
    log.info("applied a migration", { name, from: folder ?? "embedded" });
  }
}

function readScripts(folder: string): Record<string, string> {
  try {
    const names = readdirSync(folder).filter(
      (name) => name.endsWith(".up.sql") && statSync(join(folder, name)).isFile(),
    );
    return Object.fromEntries(names.map((name) => [name, decodeText(readFileSync(join(folder, name)), name)]));
  } catch (error) {
    if (!errorCode(error)) throw error;
    throw new Error(`cannot read MEMORY_PLUGIN_MIGRATIONS_DIR, ${folder}: ${messageOf(error)}`);
  }
}
