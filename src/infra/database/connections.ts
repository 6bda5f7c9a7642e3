import type { Kysely } from "kysely";
import type { Engine } from "../../../migrations/migration.ts";
import type { Seat } from "./seat.ts";
import type { Tables } from "./tables.ts";

export type Sql = Kysely<Tables>;

/** What an engine provides. */
export interface Connections {
  engine: Engine;
  reader: Sql;
  writer: Sql;
  /** Only on Postgres. */
  seat?: Seat;
  /** Only on SQLite: keeps a copy of the database as it is before this migration. */
  copyBefore?(migration: string): void;
  /** Opens a transaction that no other writer, in any process, overlaps. */
  begin: string;
  /** Gives `work` one connection of `writer` for all its queries. */
  pinned<T>(work: (sql: Sql) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

/**
 * Postgres refuses NUL, and the engines disagree about half a surrogate pair. Requests with either are
 * refused at the edge; text from elsewhere, such as a model's, is stored with U+FFFD in their place.
 */
export function storable(value: unknown): unknown {
  if (typeof value !== "string" || (value.isWellFormed() && !value.includes("\0"))) return value;
  return value.toWellFormed().replaceAll("\0", "\uFFFD");
}
