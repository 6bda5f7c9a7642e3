import { Database } from "bun:sqlite";
import { readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { messageOf } from "../../protocol/values.ts";
import { type DataDir, flush } from "../data-dir.ts";
import { unavailable } from "../errors.ts";

export function openSqliteToRead(path: string): Database {
  const database = new Database(path, { readonly: true });
  database.run("pragma busy_timeout = 5000");
  return database;
}

/** A consistent copy of a database that may be in use, readable by the owner alone. */
export function copySqlite(from: string, to: string): void {
  using database = openSqliteToRead(from);
  writeFileSync(to, "", { mode: 0o600 });
  database.run("vacuum into ?", [to]);
}

/** The new copy takes the place of any earlier one. */
export function copyBeforeMigration({ root, database }: DataDir, migration: string): void {
  const prefix = `${basename(database)}.before-`;
  const copy = join(root, prefix + migration);
  const draft = `${copy}.partial`;
  try {
    copySqlite(database, draft);
    flush(draft);
    renameSync(draft, copy);
    flush(root);
  } catch (error) {
    rmSync(draft, { force: true });
    throw unavailable(`the database was not upgraded, as it could not first be copied to ${copy}: ${messageOf(error)}`);
  }
  const earlier = readdirSync(root).filter((name) => name.startsWith(prefix) && name !== basename(copy));
  for (const name of earlier) rmSync(join(root, name), { force: true });
}
