import { type RawBuilder, sql } from "kysely";
import type { Sql } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { STEP_ROWS, type Steps, whileAny } from "./steps.ts";

type Column<Table extends keyof Tables> = keyof Tables[Table] & string;
type Key = string | number;

/** A table whose unique, indexed `order` rises with its `time`. */
export interface Timeline<Table extends keyof Tables> {
  table: Table;
  order: Column<Table>;
  time: Column<Table>;
}

/**
 * The keys of the rows from before `cutoff`, oldest first and a step's worth at a time. It needs no index on the time,
 * and reads one page of the rows that are younger, however many there are.
 */
export async function* olderThan<Table extends keyof Tables>(
  read: Sql,
  { table, order, time }: Timeline<Table>,
  cutoff: string,
): AsyncIterable<Key[]> {
  for (let after = sql``; ; ) {
    const { rows } = await sql<{ key: Key; time: string }>`
      select ${sql.ref(order)} as key, ${sql.ref(time)} as time from ${sql.table(table)} ${after}
      order by ${sql.ref(order)} limit ${STEP_ROWS}`.execute(read);
    const old = rows.filter((row) => row.time < cutoff).map(({ key }) => key);
    if (old.length === 0) return;
    yield old;
    after = sql`where ${sql.ref(order)} > ${old.at(-1)}`;
  }
}

/** For a large table: deletes the rows from before `cutoff`, and of those only the ones that are `spent`. */
export async function* deleteOld<Table extends keyof Tables>(
  read: Sql,
  timeline: Timeline<Table>,
  cutoff: string,
  spent: RawBuilder<unknown> = sql`true`,
): Steps {
  const [table, order, time] = [sql.table(timeline.table), sql.ref(timeline.order), sql.ref(timeline.time)];
  for await (const keys of olderThan(read, timeline, cutoff)) {
    const due = sql`from ${table} where ${order} between ${keys[0]} and ${keys.at(-1)} and ${time} < ${cutoff} and ${spent}`;
    const { rows } = await sql`select 1 ${due} limit 1`.execute(read);
    yield rows.length > 0 ? (tx) => sql`delete ${due}`.execute(tx.sql) : null;
  }
}

/** For a small table, or a condition that an index answers. `key` is unique. */
export function deleteWhere<Table extends keyof Tables>(
  read: Sql,
  table: Table,
  key: Column<Table>[],
  condition: RawBuilder<unknown>,
  stepRows = STEP_ROWS,
): Steps {
  const columns = sql.join(key.map((name) => sql.ref(name)));
  const due = (limit: number) => sql`select ${columns} from ${sql.table(table)} where ${condition} limit ${limit}`;
  return whileAny(
    read,
    async (on) => (await due(1).execute(on)).rows,
    (tx) => sql`delete from ${sql.table(table)} where (${columns}) in (${due(stepRows)})`.execute(tx.sql),
  );
}
