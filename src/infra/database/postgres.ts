import { Kysely, PostgresDialect, PostgresQueryCompiler, type QueryCompiler } from "kysely";
import pg from "pg";
import { messageOf } from "../../protocol/values.ts";
import { conflict, errorCode, unavailable } from "../errors.ts";
import type { Log } from "../log.ts";
import { type Connections, type Sql, storable } from "./connections.ts";

const SERVER_LOCK = 0x6d6f6c01;
const WRITE_LOCK = 0x6d6f6c02;
const LOCK_NOT_AVAILABLE = "55P03";

export async function connectPostgres(url: string, log: Log): Promise<Connections> {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const options = { connectionString: url, types, connectionTimeoutMillis: 10_000 };
  const onError = (error: Error): void => log.warn("a Postgres connection broke", { cause: error.message });

  const lock = new pg.Client(options).on("error", onError);
  try {
    await lock.connect();
    // Postgres may need a moment to notice that the previous server has died.
    await lock.query(`set lock_timeout = '2s'; select pg_advisory_lock(${SERVER_LOCK})`);
  } catch (error) {
    await lock.end();
    throw errorCode(error) === LOCK_NOT_AVAILABLE
      ? conflict("another server is using the database in DATABASE_URL; stop it, or give this one its own database")
      : unavailable(`cannot use the database in DATABASE_URL: ${messageOf(error) || errorCode(error)}`);
  }

  const open = (max: number): Sql => {
    const pool = new pg.Pool({ ...options, max });
    // Without a listener, a connection that breaks between two queries ends the process.
    pool.on("error", () => {}).on("connect", (client) => client.on("error", onError));
    return new Kysely({ dialect: new Dialect({ pool }) });
  };
  const reader = open(8);
  const writer = open(1);
  return {
    engine: "postgres",
    reader,
    writer,
    begin: `begin; select pg_advisory_xact_lock(${WRITE_LOCK})`,
    pinned: (work) => writer.connection().execute(work),
    async close() {
      await Promise.all([reader.destroy(), writer.destroy(), lock.end()]);
    },
  };
}

class Dialect extends PostgresDialect {
  override createQueryCompiler(): QueryCompiler {
    return new Compiler();
  }
}

class Compiler extends PostgresQueryCompiler {
  protected override addParameter(parameter: unknown): void {
    super.addParameter(storable(parameter));
  }
}
