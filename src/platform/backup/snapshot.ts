import type { SQLQueryBindings } from "bun:sqlite";
import { existsSync } from "node:fs";
import { Readable } from "node:stream";
import type { Engine } from "../../../migrations/migration.ts";
import { openSqliteToRead } from "../../infra/database/sqlite-copy.ts";
import { errorCode, unavailable } from "../../infra/errors.ts";
import { vectorToBytes } from "../../infra/memory/vectors.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Cell, Row } from "./archive.ts";
import { type Query, quoted, readCatalog, type Shape } from "./catalog.ts";
import type { Installation } from "./places.ts";

const ROWS_AHEAD = 8;

interface Reader extends AsyncDisposable {
  engine: Engine;
  query: Query;
  stream(text: string): Iterable<Row> | AsyncIterable<Row>;
}

/** The database as it was at one moment. It takes no lock that a server would wait for. */
export interface Snapshot extends Pick<Reader, "engine" | "query">, AsyncDisposable {
  tables: Shape[];
  migrations: string[];
  rows(table: Shape): Iterable<Row> | AsyncIterable<Row>;
}

/** Null where there is no SQLite file. */
export async function openSnapshot({ databaseUrl, dataDir }: Installation): Promise<Snapshot | null> {
  if (!databaseUrl && !existsSync(dataDir.database)) return null;
  const reader = databaseUrl ? await readPostgres(databaseUrl) : readSqlite(dataDir.database);
  try {
    const tables = await readCatalog(reader.query, reader.engine);
    const isMigrated = tables.some(({ name, columns }) => name === "schema_migrations" && columns.includes("name"));
    const applied = isMigrated ? await reader.query<{ name: string }>("select name from schema_migrations") : [];
    return {
      ...reader,
      tables,
      migrations: applied.map(({ name }) => name).sort(),
      rows: ({ name, columns }) => reader.stream(`select ${columns.map(quoted).join()} from ${quoted(name)}`),
    };
  } catch (error) {
    await reader[Symbol.asyncDispose]();
    throw error;
  }
}

function readSqlite(path: string): Reader {
  const database = openSqliteToRead(path);
  database.run("begin");
  return {
    engine: "sqlite",
    async query<Result>(text: string, ...values: unknown[]) {
      using statement = database.prepare<Result, SQLQueryBindings[]>(text);
      return statement.all(...(values as SQLQueryBindings[]));
    },
    *stream(text) {
      using statement = database.prepare<Record<string, Cell>, []>(text);
      const { columnNames } = statement;
      for (const row of statement.iterate()) yield columnNames.map((name) => row[name] ?? null);
    },
    [Symbol.asyncDispose]: async () => database.close(),
  };
}

async function readPostgres(url: string): Promise<Reader> {
  const { default: pg } = await import("pg");
  const { INT8, INT4, INT2, FLOAT4, FLOAT8, BYTEA } = pg.types.builtins;
  const REAL_ARRAY = 1021;
  const parsers = new Map<number, (text: string) => Cell>([
    ...[INT8, INT4, INT2, FLOAT4, FLOAT8].map((type) => [type, Number] as const),
    [BYTEA, pg.types.getTypeParser(BYTEA)],
    [REAL_ARRAY, (text) => vectorToBytes(Float32Array.from(text.slice(1, -1).split(","), Number))],
  ]);
  const types = { getTypeParser: (type: number) => parsers.get(type) ?? String };
  const client = new pg.Client({ connectionString: url, types, connectionTimeoutMillis: 10_000, keepAlive: true });
  // The query in hand, or the next one, reports a broken connection.
  client.on("error", () => {});
  await client.connect().catch((error) => {
    throw unavailable(`cannot use the database in DATABASE_URL: ${messageOf(error) || errorCode(error)}`);
  });
  await client.query(`
    set statement_timeout = 0; set idle_in_transaction_session_timeout = 0; set extra_float_digits = 3;
    begin isolation level repeatable read read only`);
  const socket = client.connection.stream;
  return {
    engine: "postgres",
    query: async (text, ...values) => (await client.query(text, values)).rows,
    // A cursor fetches a number of rows, of whatever size. Pausing the socket bounds the bytes.
    stream(text) {
      const rows = new Readable({ objectMode: true, highWaterMark: ROWS_AHEAD, read: () => socket.resume() });
      const config = { text, rowMode: "array" };
      client
        .query(new pg.Query(config))
        .on("row", (row) => rows.push(row) || socket.pause())
        .on("error", (error) => rows.destroy(error))
        .on("end", () => {
          socket.resume();
          rows.push(null);
        });
      return rows;
    },
    [Symbol.asyncDispose]: () => client.end(),
  };
}
