import { constants, Database as Sqlite } from "bun:sqlite";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Kysely, PostgresDialect, sql } from "kysely";
import { BunSqliteDialect } from "kysely-bun-sqlite";
import { migrations } from "../../../migrations/index.ts";
import type { Sql } from "../../infra/database/database.ts";
import { openSqliteToRead } from "../../infra/database/sqlite-copy.ts";
import { errorCode } from "../../infra/errors.ts";
import { messageOf } from "../../protocol/values.ts";
import { counted } from "../format.ts";
import { type Finding, fault, ok, PATIENCE_MS, placeOf, type Subject, skipped, warning } from "./finding.ts";

const RESTORE = "put a backup in its place with `molecule restore FILE --force`";

export interface Examined extends AsyncDisposable {
  finding: Finding;
  /** Only if its tables are this release's. */
  read?: Sql;
  /** Whether a server has ever run on it, as far as can be told. */
  isNew?: boolean;
}

/** Takes no lock, migrates nothing, and cannot write. */
export async function examineDatabase({ settings: { databaseUrl, dataDir } }: Subject): Promise<Examined> {
  const place = databaseUrl ? `Postgres at ${placeOf(databaseUrl)}` : `SQLite at ${dataDir.database}`;
  let read: Sql | undefined;
  const closing = { [Symbol.asyncDispose]: async () => read?.destroy() };
  const unused = { ...closing, finding: ok(`${place} is set up at the first start`), isNew: true };
  if (!databaseUrl && !existsSync(dataDir.database)) return unused;
  try {
    read = databaseUrl ? await openPostgres(databaseUrl) : openSqlite(dataDir.database);
    const damage = databaseUrl ? undefined : await damageOf(read);
    if (damage) return { ...closing, finding: fault(`${place} is damaged: ${damage}`, RESTORE) };
    const applied = await appliedMigrations(read);
    if (applied.length === 0) return unused;
    const problem = schemaProblem(place, applied);
    return problem ? { ...closing, finding: problem } : { ...closing, finding: ok(`${place} is up to date`), read };
  } catch (error) {
    const isDamaged = /^SQLITE_(CORRUPT|NOTADB)/.test(errorCode(error));
    const local = isDamaged ? RESTORE : "run as the server's user";
    const remedy = databaseUrl ? "start Postgres, or correct the address, user and password in DATABASE_URL" : local;
    return { ...closing, finding: fault(`${place} cannot be used: ${messageOf(error) || errorCode(error)}`, remedy) };
  }
}

function openSqlite(path: string): Sql {
  // A reader would otherwise leave `-wal` and `-shm` files behind. Without the first, nobody has the database open.
  const database = existsSync(`${path}-wal`)
    ? openSqliteToRead(path)
    : new Sqlite(`${pathToFileURL(path)}?immutable=1`, constants.SQLITE_OPEN_READONLY | constants.SQLITE_OPEN_URI);
  return new Kysely({ dialect: new BunSqliteDialect({ database }) });
}

async function openPostgres(connectionString: string): Promise<Sql> {
  const { default: pg } = await import("pg");
  const limits = { max: 1, connectionTimeoutMillis: PATIENCE_MS, query_timeout: PATIENCE_MS };
  const pool = new pg.Pool({ connectionString, ...limits }).on("error", () => {});
  return new Kysely({ dialect: new PostgresDialect({ pool }) });
}

async function damageOf(read: Sql): Promise<string | undefined> {
  const { rows } = await sql<{ quick_check: string }>`pragma quick_check(1)`.execute(read);
  return rows
    .find(({ quick_check }) => quick_check !== "ok")
    ?.quick_check.split("\n")
    .at(-1);
}

async function appliedMigrations(read: Sql): Promise<string[]> {
  try {
    return (await sql<{ name: string }>`select name from schema_migrations`.execute(read)).rows.map(({ name }) => name);
  } catch (error) {
    if (errorCode(error) === "42P01" || messageOf(error).startsWith("no such table")) return [];
    throw error;
  }
}

function schemaProblem(place: string, applied: string[]): Finding | undefined {
  const known = migrations.filter(({ name }) => applied.includes(name));
  if (known.length === 0) {
    return fault(`${place} belongs to a control plane or another program`, "give the server a database of its own");
  }
  if (known.length < applied.length) return fault(`${place} was written by a newer Molecule`, "upgrade this one");
  const pending = migrations.length - known.length;
  if (pending === 0) return undefined;
  return warning(`${place} lacks ${counted(pending, "migration")}`, "start or restart the server, which applies them");
}

export async function checkRedis({ settings: { redisUrl } }: Subject): Promise<Finding> {
  if (!redisUrl) return skipped("not needed by a single server");
  const { Redis } = await import("ioredis");
  const limits = { connectTimeout: PATIENCE_MS, commandTimeout: PATIENCE_MS, retryStrategy: () => null };
  const redis = new Redis(redisUrl, { lazyConnect: true, ...limits });
  let cause = "";
  redis.on("error", (error: Error) => {
    cause ||= error.message;
  });
  try {
    await redis.connect();
    await redis.ping();
    return ok(`${placeOf(redisUrl)} answers`);
  } catch (error) {
    return fault(
      `${placeOf(redisUrl)} cannot be used: ${cause || messageOf(error)}`,
      "start Redis, or correct the address and password in REDIS_URL",
    );
  } finally {
    redis.disconnect();
  }
}
