import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";

export const STEP_ROWS = 200;
const MAX_PAUSE_MS = 250;

/** Null where a look at some rows found nothing to change. */
export type Step = ((tx: Tx) => Promise<unknown>) | null;
export type Steps = AsyncIterable<Step>;

/**
 * The one way to sweep: each step is a write of its own, and is followed by a pause as long as it took, so that a sweep
 * leaves at least half of the time to requests. It ends early when the server stops or loses the lead.
 */
export async function inSteps({ db, stopping, cluster }: Pick<Base, "db" | "stopping" | "cluster">, steps: Steps) {
  let began = performance.now();
  for await (const step of steps) {
    if (step) await db.write(step);
    await Bun.sleep(Math.min(Math.ceil(performance.now() - began), MAX_PAUSE_MS));
    if (stopping.aborted || !cluster.leads()) return;
    began = performance.now();
  }
}

/** Until `due` finds nothing, so `act` must take its rows out of it. With nothing due, nothing is written. */
export async function* whileAny<Row>(
  read: Sql,
  due: (sql: Sql) => Promise<Row[]>,
  act: (tx: Tx, rows: Row[]) => Promise<unknown>,
): Steps {
  while ((await due(read)).length > 0) {
    yield async (tx) => {
      const rows = await due(tx.sql);
      if (rows.length > 0) await act(tx, rows);
    };
  }
}
