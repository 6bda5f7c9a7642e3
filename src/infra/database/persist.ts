import type { Log } from "../log.ts";
import type { Database, Tx } from "./database.ts";
import { isOutage } from "./outage.ts";

const RETRY_MS = 1000;

/**
 * For work that no caller waits for, and that nobody would ask for again, such as storing an agent's answer.
 * It is repeated while the storage is away. It never rejects: a fault is logged and gives undefined.
 */
export interface Persist {
  <T>(work: (tx: Tx) => Promise<T>): Promise<T | undefined>;
  read<T>(query: () => Promise<T>): Promise<T | undefined>;
}

/** `stopping` ends the repeats. */
export function createPersist({ db, log, stopping }: { db: Database; log: Log; stopping: AbortSignal }): Persist {
  async function read<T>(attempt: () => Promise<T>): Promise<T | undefined> {
    for (let first = true; ; first = false) {
      try {
        return await attempt();
      } catch (error) {
        if (first) log.error("background work on the database failed", { error });
        if (stopping.aborted || !isOutage(error)) return undefined;
        await Bun.sleep(RETRY_MS);
      }
    }
  }

  return Object.assign(<T>(work: (tx: Tx) => Promise<T>) => read(() => db.write(work)), { read });
}
