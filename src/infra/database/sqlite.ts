import { Database, type SQLQueryBindings, type Statement } from "bun:sqlite";
import { Kysely, type QueryCompiler, SqliteQueryCompiler } from "kysely";
import { BunSqliteDialect } from "kysely-bun-sqlite";
import type { DataDir } from "../data-dir.ts";
import { conflict, errorCode } from "../errors.ts";
import { type Connections, type Sql, storable } from "./connections.ts";
import { nativeStatements } from "./prepared.ts";
import { copyBeforeMigration } from "./sqlite-copy.ts";

const MAX_CACHED_STATEMENTS = 500;

const TUNING = [
  // Each write's savepoint keeps copies of the pages it changes.
  "temp_store = MEMORY",
  // A checkpoint flushes twice, and copies a page once however often it has changed.
  "wal_autocheckpoint = 8000",
  "journal_size_limit = 67108864",
];

export function connectSqlite(dataDir: DataDir): Connections {
  const lock = lockFolder(dataDir);
  try {
    const writer = open(dataDir.database, "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", ...TUNING);
    // A connection of its own, so that a read never waits for a commit and never sees an open transaction.
    const reader = open(dataDir.database, "query_only = ON");
    return {
      engine: "sqlite",
      reader,
      writer,
      copyBefore: (migration) => copyBeforeMigration(dataDir, migration),
      begin: "begin immediate",
      pinned: (work) => work(writer),
      async close() {
        await reader.destroy();
        await writer.destroy();
        lock.close();
      },
    };
  } catch (error) {
    lock.close();
    throw error;
  }
}

/** The system drops this lock with the process, so unlike a pid file it cannot go stale. */
export function lockFolder({ lock, root }: DataDir): Database {
  const database = new Database(lock);
  try {
    database.run("pragma journal_mode = OFF");
    database.run("begin exclusive");
    return database;
  } catch (error) {
    database.close();
    if (errorCode(error) !== "SQLITE_BUSY") throw error;
    throw conflict(`another server is using the data folder ${root}; stop it, or give this one its own --data-dir`);
  }
}

function open(path: string, ...pragmas: string[]): Sql {
  const database = new Database(path);
  for (const pragma of ["busy_timeout = 5000", ...pragmas]) database.run(`pragma ${pragma}`);
  const statements = new Map<string, Statement>();
  const finalizeAll = (): void => {
    for (const statement of statements.values()) statement.finalize();
    statements.clear();
  };

  function statementFor(text: string): Statement {
    const kept = statements.get(text);
    if (kept) return kept;
    if (statements.size >= MAX_CACHED_STATEMENTS) finalizeAll();
    const statement = database.prepare(text);
    statements.set(text, statement);
    return statement;
  }

  // The dialect prepares every query anew; this gives it the two methods it calls, over statements that are kept.
  const facade = {
    prepare(text: string) {
      const statement = statementFor(text);
      return {
        columnNames: statement.columnNames,
        all: (values: unknown[]) => statement.all(...(values.map(storable) as SQLQueryBindings[])),
        run: (values: unknown[]) => statement.run(...(values.map(storable) as SQLQueryBindings[])),
      };
    },
    close() {
      finalizeAll();
      database.close();
    },
  };
  const sql: Sql = new Kysely({ dialect: new Dialect({ database: facade as unknown as Database }) });
  nativeStatements.set(sql, statementFor);
  return sql;
}

class Dialect extends BunSqliteDialect {
  override createQueryCompiler(): QueryCompiler {
    return new Compiler();
  }
}

class Compiler extends SqliteQueryCompiler {
  // SQLite looks at the value of a bare parameter, and so plans many kept statements anew at every run.
  protected override getCurrentParameterPlaceholder(): string {
    return "+?";
  }
}
