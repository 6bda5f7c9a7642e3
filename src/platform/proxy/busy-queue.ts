import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { Principal } from "../auth/caller.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import { taskNotFound } from "../delivery/watch.ts";

const BATCH = 200;

const STATUS = {
  submitted: "queued",
  working: "dispatched",
  "input-required": "dispatched",
  completed: "completed",
  failed: "failed",
  canceled: "dropped",
} as const;

/** The tasks that wait for a busy push agent, in the terms of the queue routes. A queue id is a task id. */
export function createBusyQueue({ db, clock, tasks }: Pick<Base, "db" | "clock"> & { tasks: Tasks }) {
  const queued = (sql: Sql) =>
    sql.selectFrom("tasks").where((row) => row.and({ state: "submitted", finished_at: null, transport: "push" }));

  return {
    async depth(targetId: string): Promise<number> {
      const counting = queued(db.read).select(({ fn }) => fn.countAll<number>().as("count"));
      return (await counting.where("target_id", "=", targetId).executeTakeFirstOrThrow()).count;
    },

    async entry(targetId: string, id: string, caller: Principal) {
      const task = await tasks.visible(id, caller);
      if (task.target_id !== targetId) throw taskNotFound();
      return {
        queue_id: task.id,
        workspace_id: targetId,
        status: STATUS[task.state],
        priority: 50,
        attempts: task.attempts,
        enqueued_at: task.created_at,
        last_error: task.error ?? undefined,
        dispatched_at: task.started_at ?? undefined,
        completed_at: task.finished_at ?? undefined,
        response_body: task.response === null ? undefined : (tryJson(task.response) ?? task.response),
      };
    },

    /** Gives how many it dropped. */
    async dropStale(minutes: number, targetId: string | undefined): Promise<number> {
      const error = `dropped by an admin after more than ${minutes} minutes in the queue`;
      const cutoff = timestamp(clock, -minutes * 60_000);
      for (let dropped = 0; ; ) {
        const count = await db.write(async (tx) => {
          const stale = queued(tx.sql).selectAll().where("created_at", "<=", cutoff).limit(BATCH);
          const rows = await (targetId ? stale.where("target_id", "=", targetId) : stale).execute();
          for (const row of rows) await tasks.store.finish(tx, row, { state: "canceled", error });
          return rows.length;
        });
        dropped += count;
        if (count < BATCH) return dropped;
      }
    },
  };
}

export type BusyQueue = ReturnType<typeof createBusyQueue>;
