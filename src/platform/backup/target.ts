import type { Kysely } from "kysely";
import type { Engine } from "../../../migrations/migration.ts";
import type { Row } from "./archive.ts";
import type { Query, Shape } from "./catalog.ts";

/** A database without Molecule's tables, in an open transaction. Disposed of before `commit`, it leaves no trace. */
export interface Target extends AsyncDisposable {
  engine: Engine;
  db: Kysely<unknown>;
  query: Query;
  runScript(text: string): Promise<void>;
  /** Lets rows come in any order, and gives the function that checks their references. */
  suspendReferences(): Promise<() => Promise<void>>;
  insert(table: Shape, columns: string[], rows: Row[]): Promise<void>;
  /** The next `seq` will be above `lastSeq` and above every row's. */
  countFrom(table: Shape, lastSeq: number): Promise<void>;
  /** Runs `swap`, which puts the files in place, and `undo` if the commit then fails. */
  commit(swap: () => void, undo: () => void): Promise<void>;
}
