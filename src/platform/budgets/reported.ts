import type { Tx } from "../../infra/database/database.ts";
import type { TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Budgets } from "./budgets.ts";

/** Counts the tokens that a push agent reports with its answer, in the write that stores both. */
export function countReportedTokens({ tasks, budgets }: { tasks: Tasks; budgets: Budgets }): void {
  async function count(tx: Tx, task: TaskRow): Promise<void> {
    const calls = tx.sql.selectFrom("model_calls").selectAll().where("task_id", "=", task.id);
    // Those with a model went through the gateway, which has counted them.
    for (const call of await calls.where("model", "=", "").execute()) await budgets.count(tx, task.target_id, call);
  }

  // The search spares most answers a query.
  tasks.store.within((tx, task) => (task.response?.includes('"usage"') ? count(tx, task) : undefined));
}
