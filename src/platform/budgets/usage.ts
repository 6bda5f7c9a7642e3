import { type Clock, DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { columns, prepared } from "../../infra/database/prepared.ts";
import type { Tables } from "../../infra/database/tables.ts";
import type { UsageReport, UsageSums } from "../../protocol/budget.ts";

const NOTHING: UsageSums = {
  input_tokens: 0,
  output_tokens: 0,
  cost_usd: 0,
  calls: 0,
  unpriced_calls: 0,
  estimated_calls: 0,
};
const SUMS = Object.keys(NOTHING) as (keyof UsageSums)[];

export interface CountedCall {
  input_tokens: number;
  output_tokens: number;
  /** Null when the model has no price. */
  cost_usd: number | null;
  estimated: 0 | 1;
}

const add = prepared((sql, row: Tables["daily_usage"]) =>
  sql
    .insertInto("daily_usage")
    .values(columns(row, ["workspace_id", "day", ...SUMS]))
    .onConflict((conflict) =>
      conflict
        .columns(["workspace_id", "day"])
        .doUpdateSet((set) =>
          Object.fromEntries(SUMS.map((sum) => [sum, set(`daily_usage.${sum}`, "+", set.ref(`excluded.${sum}`))])),
        ),
    ),
);

/** UTC, as `YYYY-MM-DD`. */
export function dayOf(clock: Clock, daysAgo = 0): string {
  return timestamp(clock, -daysAgo * DAY_MS).slice(0, 10);
}

export async function addCall(tx: Tx, workspace_id: string, day: string, call: CountedCall): Promise<void> {
  const { input_tokens, output_tokens, cost_usd, estimated } = call;
  const counts = { calls: 1, unpriced_calls: cost_usd === null ? 1 : 0, estimated_calls: estimated };
  await add(tx.sql, { workspace_id, day, input_tokens, output_tokens, cost_usd: cost_usd ?? 0, ...counts });
}

/** One row for each workspace, however many calls it made. */
export async function usageOn(sql: Sql, day: string, workspaceIds: string[]): Promise<UsageSums> {
  const rows = sql.selectFrom("daily_usage").select(SUMS).where("day", "=", day);
  return sumOf(await rows.where("workspace_id", "in", workspaceIds).execute());
}

/** Without `workspaceIds`, of all workspaces, removed ones too. */
export async function usageReport(sql: Sql, clock: Clock, span: number, workspaceIds?: string[]): Promise<UsageReport> {
  const days = Array.from({ length: span }, (_, index) => dayOf(clock, span - 1 - index));
  const all = sql
    .selectFrom("daily_usage")
    .where("day", ">=", dayOf(clock, span - 1))
    .select(({ fn }) => SUMS.map((sum) => fn.sum<number>(sum).as(sum)));
  const chosen = workspaceIds ? all.where("workspace_id", "in", workspaceIds) : all;
  const byDay = Map.groupBy(await chosen.select("day").groupBy("day").execute(), ({ day }) => day);
  const byWorkspace = await chosen
    .innerJoin("workspaces", "workspaces.id", "daily_usage.workspace_id")
    .select(["workspace_id", "name"])
    .groupBy(["workspace_id", "name"])
    .execute();

  return {
    days: days.map((day) => ({ day, ...sumOf(byDay.get(day) ?? []) })),
    total: sumOf(byWorkspace),
    workspaces: byWorkspace
      .map((row) => ({ ...row, ...sumOf([row]) }))
      .sort((a, b) => tokensIn(b) - tokensIn(a) || a.name.localeCompare(b.name)),
  };
}

export function tokensIn({ input_tokens, output_tokens }: UsageSums): number {
  return input_tokens + output_tokens;
}

function sumOf(rows: UsageSums[]): UsageSums {
  const total = { ...NOTHING };
  // Postgres gives the sum of whole numbers as text.
  for (const row of rows) for (const sum of SUMS) total[sum] += Number(row[sum]);
  return total;
}
