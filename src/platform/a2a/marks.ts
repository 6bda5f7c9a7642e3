import type { Tx } from "../../infra/database/database.ts";
import { isUuid } from "../../protocol/values.ts";
import { envelopeOf, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import { mayNameTasks } from "./follow-up.ts";
import { AGENT_STATES, stateOf } from "./thread.ts";

const MAY_HAVE_AGENT_STATE = new RegExp(`"(?:${AGENT_STATES.join("|")})"`);

/**
 * Notes the few tasks that continue another, or whose state only the agent's answer tells, so that threads are found by
 * an index. Any other task costs a search of its text and no write.
 */
export function markThreads({ tasks }: { tasks: Tasks }): void {
  async function mark({ sql }: Tx, task: TaskRow, facts: { continues: string } | { has_agent_state: 1 }) {
    await sql
      .insertInto("thread_marks")
      .values({ task_seq: task.seq, workspace_id: task.target_id, ...facts })
      .onConflict((row) => row.column("task_seq").doUpdateSet(facts))
      .execute();
  }

  tasks.store.within((tx, task, isNew) => {
    if (isNew) {
      const continues = mayNameTasks(task) ? envelopeOf(task).params?.message?.taskId : undefined;
      return isUuid(continues) ? mark(tx, task, { continues }) : undefined;
    }
    const differs = task.response && MAY_HAVE_AGENT_STATE.test(task.response) && stateOf(task) !== task.state;
    return differs ? mark(tx, task, { has_agent_state: 1 }) : undefined;
  });
}
