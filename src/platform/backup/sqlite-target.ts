import { Database, type SQLQueryBindings } from "bun:sqlite";
import { writeFileSync } from "node:fs";
import { Kysely } from "kysely";
import { BunSqliteDialect } from "kysely-bun-sqlite";
import { flush } from "../../infra/data-dir.ts";
import { badRequest } from "../../infra/errors.ts";
import { type Query, quoted } from "./catalog.ts";
import type { Target } from "./target.ts";

/** A new file at `path`, which the swap moves into place. Until then a failure discards it, so it needs no journal. */
export function openSqliteTarget(path: string): Target {
  writeFileSync(path, "", { mode: 0o600, flag: "wx" });
  const database = new Database(path);
  database.run("pragma journal_mode = MEMORY; pragma foreign_keys = OFF; pragma cache_size = -32768; begin");
  const query: Query = async <Row>(text: string, ...values: unknown[]) =>
    database.query<Row, SQLQueryBindings[]>(text).all(...(values as SQLQueryBindings[]));

  return {
    engine: "sqlite",
    db: new Kysely({ dialect: new BunSqliteDialect({ database }) }),
    query,
    runScript: async (text) => void database.run(text),
    suspendReferences: async () => async () => {
      const [broken] = await query<{ table: string }>('select "table" from pragma_foreign_key_check limit 1');
      if (broken) throw badRequest(`the backup's table ${broken.table} has rows that refer to nothing`);
    },
    async insert({ name }, columns, rows) {
      using statement = database.prepare(
        `insert into ${quoted(name)} (${columns.map(quoted).join()}) values (${columns.map(() => "?").join()})`,
      );
      for (const row of rows) statement.run(...row);
    },
    async countFrom({ name }, lastSeq) {
      if (lastSeq === 0) return;
      const raise = "update sqlite_sequence set seq = max(seq, ?) where name = ?";
      if (database.run(raise, [lastSeq, name]).changes > 0) return;
      database.run("insert into sqlite_sequence (name, seq) values (?, ?)", [name, lastSeq]);
    },
    async commit(swap) {
      database.run("commit");
      database.close();
      flush(path);
      swap();
    },
    [Symbol.asyncDispose]: async () => database.close(),
  };
}
