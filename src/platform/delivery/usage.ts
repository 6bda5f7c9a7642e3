import type { Sql } from "../../infra/database/database.ts";
import type { Usage } from "../../protocol/task.ts";
import { NO_USAGE } from "./row.ts";

const IDS_PER_QUERY = 500;

/** What each task's own model calls used. Tasks without any are absent. */
export async function usageOf(sql: Sql, taskIds: string[]): Promise<Map<string, Usage>> {
  const totals = new Map<string, Usage>();
  for (let from = 0; from < taskIds.length; from += IDS_PER_QUERY) {
    const calls = await sql
      .selectFrom("model_calls")
      .select(["task_id", "input_tokens", "output_tokens", "cost_usd", "estimated"])
      .where("task_id", "in", taskIds.slice(from, from + IDS_PER_QUERY))
      .$narrowType<{ task_id: string }>()
      .execute();
    for (const call of calls) {
      const sum = totals.get(call.task_id) ?? NO_USAGE;
      totals.set(call.task_id, {
        input_tokens: sum.input_tokens + call.input_tokens,
        output_tokens: sum.output_tokens + call.output_tokens,
        cost_usd: sum.cost_usd + (call.cost_usd ?? 0),
        unpriced: sum.unpriced || call.cost_usd === null,
        estimated: sum.estimated || call.estimated === 1,
      });
    }
  }
  return totals;
}
