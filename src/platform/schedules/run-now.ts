import type { Sql } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { textOf } from "../../protocol/a2a.ts";
import { USER } from "../../protocol/task-state.ts";
import type { Base } from "../base.ts";
import type { Submission } from "../delivery/admit.ts";
import { messageTextOf, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Runs } from "./runs.ts";
import type { ScheduleStore } from "./store.ts";

const JOIN_WINDOW_MS = 10_000;

export interface RunNow {
  /** Starts a run whatever the schedule's state, and leaves its next run as it is. */
  runNow(workspaceId: string, id: string): Promise<TaskRow>;
  /**
   * One client follows run-now by sending the prompt itself, with a `messageId` that starts with `manual-cron-`.
   * Gives the run's task for such a message, and for any other returns at once.
   */
  runJoinedBy(sql: Sql, submission: Submission): Promise<TaskRow | undefined> | undefined;
}

type Deps = Pick<Base, "db" | "clock" | "alarms"> & { tasks: Tasks };

export function createRunNow({ db, clock, alarms, tasks }: Deps, store: ScheduleStore, runs: Runs): RunNow {
  const recent = new Set<TaskRow>();

  return {
    async runNow(workspaceId, id) {
      const task = await db.write(async (tx) => runs.start(tx, await store.require(workspaceId, id, tx.sql)));
      if (task instanceof Refusal) throw task;
      recent.add(task);
      alarms.at(clock.now() + JOIN_WINDOW_MS, () => recent.delete(task));
      return task;
    },

    runJoinedBy(sql, { source, targetId, envelope }) {
      const message = envelope.params?.message;
      if (!message?.messageId.startsWith("manual-cron-") || (source !== USER && source !== targetId)) return undefined;
      const text = textOf(message.parts);
      const run = [...recent].findLast((task) => task.target_id === targetId && messageTextOf(task) === text);
      return run && tasks.store.find(run.id, sql);
    },
  };
}
