import { migrations } from "../../../migrations/index.ts";
import type { Migration } from "../../../migrations/migration.ts";
import type { DataDir } from "../data-dir.ts";
import type { Log } from "../log.ts";
import type { Sql } from "./connections.ts";
import { createGroupCommit, type Tx, type Write } from "./group-commit.ts";
import { migrate } from "./migrate.ts";
import type { Seat } from "./seat.ts";
import { connectSqlite } from "./sqlite.ts";

export type { Sql, Tx };

export interface Database {
  /** Sees committed data only. */
  read: Sql;
  /**
   * Runs `work` atomically and resolves once it is on disk. Writes run one at a time on both engines, so a
   * check inside one still holds when it commits. `work` must wait for nothing but its own queries:
   * every other write waits behind it, and a nested `write` never ends.
   */
  write: Write;
  /** Lets the callers of one event-loop turn share a read, up to the next commit. None of them may change what it gives. */
  shared<T>(key: string, read: () => Promise<T>): Promise<T>;
  /** Only on Postgres. */
  seat?: Seat;
  close(): Promise<void>;
}

interface DatabaseOptions {
  /** A Postgres URL; without one, SQLite in the data folder. */
  url: string | null;
  /** Lets other servers use the same Postgres database. */
  shared?: boolean;
  dataDir: DataDir;
  log: Log;
  /** The platform's, unless another program brings its own. */
  schema?: readonly Migration[];
}

export async function openDatabase({
  url,
  shared,
  dataDir,
  log,
  schema = migrations,
}: DatabaseOptions): Promise<Database> {
  const connections = url
    ? await (await import("./postgres.ts")).connectPostgres(url, log, shared)
    : connectSqlite(dataDir);
  try {
    await migrate(connections, schema);
  } catch (error) {
    await connections.close();
    throw error;
  }
  const reads = new Map<string, Promise<unknown>>();
  const { write, idle } = createGroupCommit(connections, log, () => reads.clear());
  return {
    read: connections.reader,
    write,
    seat: connections.seat,
    shared<T>(key: string, read: () => Promise<T>) {
      if (reads.size === 0) setImmediate(() => reads.clear());
      const result = reads.get(key) ?? read();
      reads.set(key, result);
      return result as Promise<T>;
    },
    async close() {
      await idle();
      await connections.close();
    },
  };
}
