import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { textOf } from "../../protocol/a2a.ts";
import { USER } from "../../protocol/task-state.ts";
import type { Base } from "../base.ts";
import type { Submission } from "../delivery/admit.ts";
import { messageTextOf, type TaskRow } from "../delivery/row.ts";
import { type Runs, SENDER } from "./runs.ts";
import type { ScheduleStore } from "./store.ts";

const JOIN_WINDOW_MS = 10_000;
const LOOK_BACK = 50;

export interface RunNow {
  /** Starts a run whatever the schedule's state, and leaves its next run as it is. */
  runNow(workspaceId: string, id: string): Promise<TaskRow>;
  /**
   * One client follows run-now by sending the prompt itself, with a `messageId` that starts with `manual-cron-`.
   * Gives the run's task for such a message, and for any other returns at once.
   */
  runJoinedBy(sql: Sql, submission: Submission): Promise<TaskRow | undefined> | undefined;
}

type Deps = Pick<Base, "db" | "clock">;

export function createRunNow({ db, clock }: Deps, store: ScheduleStore, runs: Runs): RunNow {
  return {
    async runNow(workspaceId, id) {
      const task = await db.write(async (tx) => runs.start(tx, await store.require(workspaceId, id, tx.sql)));
      if (task instanceof Refusal) throw task;
      return task;
    },

    runJoinedBy(sql, { source, targetId, envelope }) {
      const message = envelope.params?.message;
      if (!message?.messageId.startsWith("manual-cron-") || (source !== USER && source !== targetId)) return undefined;
      const text = textOf(message.parts);
      const since = timestamp(clock, -JOIN_WINDOW_MS);
      const received = sql.selectFrom("tasks").selectAll().where("target_id", "=", targetId);
      const isRun = (task: TaskRow): boolean =>
        task.source === SENDER && task.created_at > since && messageTextOf(task) === text;
      return received
        .orderBy("seq", "desc")
        .limit(LOOK_BACK)
        .execute()
        .then((newest) => newest.find(isRun));
    },
  };
}
