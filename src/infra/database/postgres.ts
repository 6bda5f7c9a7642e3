import { Kysely, PostgresDialect, PostgresQueryCompiler, type QueryCompiler } from "kysely";
import pg from "pg";
import type { Log } from "../log.ts";
import { type Connections, type Sql, storable } from "./connections.ts";
import { SEAT_TIMEOUT_MS, sever, takeSeat } from "./seat.ts";

const WRITE_LOCK = 0x6d6f6c02;
const CANNOT_CONNECT_NOW = "57P03";

/** With `shared`, other servers that also share may use the database. */
export async function connectPostgres(url: string, log: Log, shared = false): Promise<Connections> {
  const types = new pg.TypeOverrides();
  types.setTypeParser(pg.types.builtins.INT8, Number);
  const options = { connectionString: url, types, connectionTimeoutMillis: 10_000, keepAlive: true };
  const onError = (error: Error): void => log.warn("a Postgres connection broke", { cause: error.message });
  const pooled = new Set<pg.Client>();
  // Otherwise a query to a machine that has vanished waits for a quarter of an hour, and every write behind it.
  const seat = await takeSeat({ options, shared, onError, onSilence: () => pooled.forEach(sever) });
  // A server that freezes during a write must not hold up the others for ever.
  const patience = shared ? `set local idle_in_transaction_session_timeout = ${SEAT_TIMEOUT_MS};` : "";
  const ousted = (): Error =>
    Object.assign(new Error("another server has taken the database"), { code: CANNOT_CONNECT_NOW });

  const open = (max: number): Sql => {
    const pool = new pg.Pool({ ...options, max });
    // Without a listener, a connection that breaks between two queries ends the process.
    pool.on("error", () => {}).on("connect", (client) => pooled.add(client.on("error", onError) as pg.Client));
    pool.on("remove", (client) => pooled.delete(client as pg.Client));
    return new Kysely({ dialect: new Dialect({ pool }) });
  };
  const reader = open(8);
  const writer = open(1);
  return {
    engine: "postgres",
    reader,
    writer,
    seat,
    begin: `begin; ${patience} select pg_advisory_xact_lock(${WRITE_LOCK})`,
    pinned: (work) => (seat.isOusted() ? Promise.reject(ousted()) : writer.connection().execute(work)),
    async close() {
      await Promise.all([reader.destroy(), writer.destroy(), seat.close()]);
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
