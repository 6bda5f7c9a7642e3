import type { ColumnDefinitionBuilder, CreateTableBuilder, Kysely } from "kysely";

export type Engine = "sqlite" | "postgres";

/** Runs inside a transaction. A released migration is never edited. */
export interface Migration {
  name: string;
  up(db: Kysely<unknown>, engine: Engine): Promise<void>;
}

type Modifier = (column: ColumnDefinitionBuilder) => ColumnDefinitionBuilder;

export const required: Modifier = (column) => column.notNull();
export const zero: Modifier = (column) => column.notNull().defaultTo(0);
export const blank: Modifier = (column) => column.notNull().defaultTo("");
export const ownedByWorkspace: Modifier = (column) => column.references("workspaces.id").onDelete("cascade");

/** A table with a unique `id`, whose `seq` gives insertion order and is never reused. */
export function orderedTable(db: Kysely<unknown>, engine: Engine, name: string): CreateTableBuilder<string, string> {
  const table = db.schema.createTable(name);
  const ordered =
    engine === "sqlite"
      ? table.addColumn("seq", "integer", (column) => column.primaryKey().autoIncrement())
      : table.addColumn("seq", "bigserial", (column) => column.primaryKey());
  return ordered.addColumn("id", "text", (column) => column.notNull().unique());
}

export function bytes(engine: Engine): "blob" | "bytea" {
  return engine === "sqlite" ? "blob" : "bytea";
}
