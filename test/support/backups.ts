import { Database } from "bun:sqlite";
import { existsSync, lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SQL } from "bun";
import { migrations } from "../../migrations/index.ts";
import { dataDirAt } from "../../src/infra/data-dir.ts";
import { openDatabase } from "../../src/infra/database/database.ts";
import { createLog } from "../../src/infra/log.ts";
import { backUp } from "../../src/platform/backup/backup.ts";
import { readInstallation } from "../../src/platform/backup/places.ts";
import { restore } from "../../src/platform/backup/restore.ts";
import { tempDir } from "./cleanup.ts";
import { freshStorage, onPostgres } from "./storage.ts";

/** The run on Postgres has both engines, so it is the one that moves data between them. */
export const ENGINES = onPostgres ? ["sqlite", "postgres"] : ["sqlite"];

export function emptyStorage(engine = ENGINES.at(-1)) {
  return engine === "postgres" ? freshStorage({ blank: true }) : { MOLECULE_DATA_DIR: tempDir() };
}

export const backupOf = (storage, options) => backUp(readInstallation(storage), join(tempDir(), "a.backup"), options);
export const restoreTo = (storage, file, options) => restore(readInstallation(storage), file, options);

/** The database without a server, so that nothing acts on its rows. */
export function openStored(storage, schema = migrations) {
  const log = createLog({ level: "error", format: "text" });
  return openDatabase({
    url: storage.DATABASE_URL ?? null,
    dataDir: dataDirAt(storage.MOLECULE_DATA_DIR),
    log,
    schema,
  });
}

/** One statement, through another driver than the product's. */
export async function ask(storage, text) {
  if (storage.DATABASE_URL) {
    await using sql = new SQL(storage.DATABASE_URL, { max: 1, bigint: true });
    return [...(await sql.unsafe(text))];
  }
  using database = new Database(join(storage.MOLECULE_DATA_DIR, "molecule.db"));
  using statement = database.prepare(text);
  return statement.all();
}

function comparable(value) {
  if (typeof value === "bigint") return Number(value);
  if (value instanceof Uint8Array) return `${value.length} bytes, ${Bun.SHA256.hash(value, "hex")}`;
  return Array.isArray(value) || value instanceof Float32Array
    ? comparable(new Uint8Array(Float32Array.from(value).buffer))
    : value;
}

/** Every row of every table, in a form and order that is the same on both engines. */
export async function dump(storage) {
  const listing = storage.DATABASE_URL
    ? "select tablename as name from pg_tables where schemaname = 'public'"
    : "select name from sqlite_schema where type = 'table' and name not glob 'sqlite_*' and name not glob '*_fts*'";
  const tables = {};
  for (const { name } of await ask(storage, listing)) {
    tables[name] = (await ask(storage, `select * from ${name}`))
      .map(({ words: _, ...row }) => Object.entries(row).map(([column, value]) => [column, comparable(value)]))
      .sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))
      .map(Object.fromEntries);
  }
  return tables;
}

/** All that a failed restore must leave as it was. */
export async function stateOf(storage) {
  const root = storage.MOLECULE_DATA_DIR;
  const names = readdirSync(root, { recursive: true }).filter((name) => !/^(molecule\.db|server\.lock)/.test(name));
  const files = names
    .sort()
    .map((name) => [name, lstatSync(join(root, name)).isFile() && readFileSync(join(root, name))]);
  const hasDatabase = storage.DATABASE_URL || existsSync(join(root, "molecule.db"));
  return { files, tables: hasDatabase ? await dump(storage) : null };
}
