import { type Kysely, sql } from "kysely";
import type { Engine, Migration } from "../../../migrations/migration.ts";
import { conflict } from "../errors.ts";
import type { Connections } from "./connections.ts";

const CREATE_LEDGER = sql`create table if not exists schema_migrations (name text primary key)`;

/** Applies all pending migrations or none. Kysely's own migrator opens no transaction on SQLite. */
export async function migrate(
  { writer, engine, seat, copyBefore }: Connections,
  migrations: readonly Migration[],
): Promise<void> {
  await CREATE_LEDGER.execute(writer);
  const { rows } = await sql<{ name: string }>`select name from schema_migrations`.execute(writer);
  const unknown = rows.find((row) => !migrations.some(({ name }) => name === row.name));
  if (unknown && !rows.some(({ name }) => name === migrations[0]?.name)) {
    throw conflict(
      "a server and a control plane cannot share a database; give each its own data folder and DATABASE_URL",
    );
  }
  if (unknown) {
    throw conflict(
      `the database was written by a newer Molecule (it has ${unknown.name}); upgrade this one to open it`,
    );
  }
  const pending = migrations.filter(({ name }) => !rows.some((row) => row.name === name));
  if (!pending[0]) return;
  if (seat?.crowded) {
    throw conflict("this release changes the database, which older servers still use; stop them all, then start it");
  }
  if (rows.length > 0) copyBefore?.(pending[0].name);

  // Rebuilding a SQLite table drops it, which would cascade; and this pragma does nothing inside a transaction.
  if (engine === "sqlite") await sql`pragma foreign_keys = OFF`.execute(writer);
  await writer.transaction().execute((tx) => applyMigrations(tx as unknown as Kysely<unknown>, engine, pending));
  if (engine === "sqlite") await sql`pragma foreign_keys = ON`.execute(writer);
}

/** In the caller's transaction, which on SQLite must have begun with foreign keys off. */
export async function applyMigrations(
  tx: Kysely<unknown>,
  engine: Engine,
  migrations: readonly Migration[],
): Promise<void> {
  if (migrations.length === 0) return;
  await CREATE_LEDGER.execute(tx);
  for (const migration of migrations) {
    await migration.up(tx, engine);
    await sql`insert into schema_migrations (name) values (${migration.name})`.execute(tx);
  }
  if (engine === "sqlite" && (await sql`pragma foreign_key_check`.execute(tx)).rows.length > 0) {
    throw new Error("a migration left rows that refer to nothing");
  }
}
