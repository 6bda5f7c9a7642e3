import { CompiledQuery, type Kysely } from "kysely";
import type { Migration } from "../../../migrations/migration.ts";
import { sidecarMigrations } from "../../../migrations/sidecar/index.ts";
import { storable } from "../../infra/database/connections.ts";
import { applyMigrations } from "../../infra/database/migrate.ts";
import { connectPostgres } from "../../infra/database/postgres.ts";
import { conflict, Refusal } from "../../infra/errors.ts";
import { createLog } from "../../infra/log.ts";
import { vectorFromBytes } from "../../infra/memory/vectors.ts";
import { type Query, quoted } from "./catalog.ts";
import type { Occupant } from "./occupant.ts";
import type { Target } from "./target.ts";

const MAX_PARAMETERS = 30_000;
const TRIAL = "molecule_restore_trial";

/** Those made in this transaction, outside any savepoint, and so ours. */
const REFERENCES = `
  select conrelid::regclass::text as owner, conname as name, pg_get_constraintdef(oid) as rule from pg_constraint
  where contype = 'f' and xmin = pg_current_xact_id()::xid`;

const MADE_IN_TRIAL = `
  select made.type, replace(made.identity, '${TRIAL}.', '') as name
  from pg_depend, pg_identify_object(classid, objid, 0) made
  where refclassid = 'pg_namespace'::regclass and refobjid = '${TRIAL}'::regnamespace order by objid desc`;

/** Takes the database as a server does, and drops what our migrations and the sidecar's made. Other tables stay. */
export async function openPostgresTarget(url: string, { tables, applied }: Occupant): Promise<Target> {
  await using opened = new AsyncDisposableStack();
  const connections = await connectPostgres(url, createLog({ level: "error", format: "text" })).catch((error) => {
    if (!(error instanceof Refusal && error.status === 409)) throw error;
    throw conflict("a server is running on the database in DATABASE_URL; stop every one of them first");
  });
  opened.defer(connections.close);
  const tx = await connections.writer.startTransaction().execute();
  opened.defer(async () => {
    // A failed commit or a lost connection has rolled back already, but its connection must go back to the pool.
    if (!tx.isCommitted)
      await tx
        .rollback()
        .execute()
        .catch(() => {});
  });
  const db = tx as unknown as Kysely<unknown>;
  const query: Query = async <Row>(text: string, ...values: unknown[]) =>
    (await db.executeQuery<Row>(CompiledQuery.raw(text, values))).rows;
  const runScript = async (text: string): Promise<void> => void (await query(text));

  await runScript("set local lock_timeout = '10s'; set local statement_timeout = 0");
  if (tables.length > 0) await dropOurs({ db, query }, applied);

  const kept = opened.move();
  return {
    engine: "postgres",
    db,
    query,
    runScript,
    async suspendReferences() {
      const references = await query<{ owner: string; name: string; rule: string }>(REFERENCES);
      for (const { owner, name } of references) await query(`alter table ${owner} drop constraint ${quoted(name)}`);
      return async () => {
        for (const { owner, name, rule } of references) {
          await query(`alter table ${owner} add constraint ${quoted(name)} ${rule}`);
        }
      };
    },
    async insert({ name, vectors }, columns, rows) {
      const isVector = columns.map((column) => vectors.includes(column));
      const most = Math.floor(MAX_PARAMETERS / columns.length);
      for (let start = 0; start < rows.length; start += most) {
        const values: unknown[] = [];
        const tuples = rows.slice(start, start + most).map((row) => {
          const cells = row.map((cell, at) => (isVector[at] && cell ? [...vectorFromBytes(cell as Uint8Array)] : cell));
          return `(${cells.map((cell) => `$${values.push(storable(cell))}`).join()})`;
        });
        const text = `insert into ${quoted(name)} (${columns.map(quoted).join()}) values ${tuples.join()}`;
        await db.executeQuery(CompiledQuery.raw(text, values));
      }
    },
    async countFrom({ name, counter }, lastSeq) {
      if (!counter) return;
      const highest = `select greatest(max(${quoted(counter.column)}), $2) as seq from ${quoted(name)}`;
      await query(`select setval($1, seq) from (${highest}) highest where seq > 0`, counter.sequence, lastSeq);
    },
    async commit(swap, undo) {
      swap();
      await tx
        .commit()
        .execute()
        .catch((error) => {
          undo();
          throw error;
        });
    },
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}

/** Learns which objects are ours by making them once more, in a schema that is then rolled back. */
async function dropOurs({ db, query }: Pick<Target, "db" | "query">, applied: readonly Migration[]): Promise<void> {
  await query(`savepoint trial; create schema ${TRIAL}; set local search_path = ${TRIAL}`);
  await applyMigrations(db, "postgres", applied);
  for (const script of Object.values(sidecarMigrations.postgres)) await query(script);
  const made = await query<{ type: string; name: string }>(MADE_IN_TRIAL);
  await query("rollback to savepoint trial; release savepoint trial");
  // Nothing cascades, so a view of the operator's on one of our tables stops the restore instead of vanishing.
  const { tables = [], others = [] } = Object.groupBy(made, ({ type }) => (type === "table" ? "tables" : "others"));
  await query(`drop table if exists ${tables.map(({ name }) => name).join()}`);
  for (const { type, name } of others) await query(`drop ${type} if exists ${name}`);
}
