import { closeSync, openSync } from "node:fs";
import { type Generated, Kysely, PostgresDialect } from "kysely";
import type { Engine } from "../../migrations/migration.ts";
import { errorCode, unavailable } from "../infra/errors.ts";
import type { Log } from "../infra/log.ts";
import { messageOf } from "../protocol/values.ts";
import type { DatabaseAddress } from "./settings.ts";

export interface SidecarTables {
  memory_namespaces: {
    name: string;
    kind: string;
    expires_at: string | null;
    metadata: string | null;
    created_at: string;
  };
  memory_records: {
    seq: Generated<number>;
    id: string;
    namespace: string;
    kind: string;
    source: string;
    pin: number;
    created_at: string;
    expires_at: string | null;
    propagation: string | null;
    content: string;
    terms: string;
    embedding: Uint8Array | number[] | null;
  };
}

/** A SQLite file may be the server's too, whose commits wait for ours. So each statement commits by itself, and is small. */
export interface Storage {
  engine: Engine;
  db: Kysely<SidecarTables>;
  comparesVectors: boolean;
  /** Runs SQL that may hold several statements. */
  runScript(text: string): Promise<void>;
}

export async function openStorage(address: DatabaseAddress, log: Log): Promise<Storage> {
  try {
    return await (address.engine === "sqlite" ? openSqlite(address.path) : openPostgres(address.url, log));
  } catch (error) {
    throw unavailable(`cannot use the database in MEMORY_PLUGIN_DATABASE_URL: ${messageOf(error) || errorCode(error)}`);
  }
}

async function openSqlite(path: string): Promise<Storage> {
  const [{ Database }, { BunSqliteDialect }] = await Promise.all([import("bun:sqlite"), import("kysely-bun-sqlite")]);
  // Only a new file is touched: closing a descriptor drops this process's locks on it.
  if (!(await Bun.file(path).exists())) closeSync(openSync(path, "a", 0o600));
  const database = new Database(path);
  for (const pragma of ["busy_timeout = 5000", "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"]) {
    database.run(`pragma ${pragma}`);
  }
  return {
    engine: "sqlite",
    db: new Kysely({ dialect: new BunSqliteDialect({ database }) }),
    comparesVectors: true,
    // The driver refuses a script of comments alone.
    runScript: async (text) => void database.run(`select 1;\n${text}`),
  };
}

async function openPostgres(url: string, log: Log): Promise<Storage> {
  const { default: pg } = await import("pg");
  const pool = new pg.Pool({ connectionString: url, max: 8, connectionTimeoutMillis: 10_000 });
  // Without a listener, a connection that breaks between two queries ends the process.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  await pool.query("select 1");
  const comparesVectors = await pool.query("create extension if not exists vector; select '[1]'::vector").then(
    () => true,
    (error) => {
      log.info("pgvector is not available, so searches go by text", { cause: messageOf(error) });
      return false;
    },
  );
  return {
    engine: "postgres",
    db: new Kysely({ dialect: new PostgresDialect({ pool }) }),
    comparesVectors,
    runScript: async (text) => void (await pool.query(text)),
  };
}
