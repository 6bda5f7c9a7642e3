import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { lookUp } from "../../protocol/model-names.ts";
import type { ModelMetrics } from "../../protocol/models.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import { type CountedCall, dayOf, usageOn } from "../budgets/usage.ts";
import type { Events } from "../events/events.ts";
import { monthlySpend, spendThisMonth, type WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { ModelSettingsStore } from "./settings.ts";
import type { TokenUsage } from "./tally.ts";

export interface MeteredCall {
  workspaceId: string;
  /** As the caller claims it. One that is not this workspace's is dropped. */
  taskId: string | null;
  /** `provider:model` */
  model: string;
  usage: TokenUsage;
}

export interface Meter {
  /** At today's price; a later change of price leaves it as it is. */
  record(call: MeteredCall): Promise<void>;
  /** `hook` is part of the write that records a call. Its `taskId` is the workspace's own, or null. */
  within(hook: (tx: Tx, call: MeteredCall) => void): void;
  /** For the current UTC day. */
  today(workspaceId: string): Promise<ModelMetrics>;
}

export type MeterDeps = Pick<Base, "db" | "clock"> & { events: Events; workspaces: Workspaces; budgets: Budgets };

export function createMeter(deps: MeterDeps, settings: ModelSettingsStore): Meter {
  const { db, clock, events, workspaces, budgets } = deps;

  const hooks: Parameters<Meter["within"]>[0][] = [];

  async function addSpend(tx: Tx, workspace: WorkspaceRow, cost: number): Promise<void> {
    const spend = spendThisMonth(workspace, clock);
    spend.metered_usd += cost;
    await workspaces.set(tx, workspace.id, spend);
    const monthly_spend = monthlySpend({ ...workspace, ...spend }, clock);
    if (monthly_spend === monthlySpend(workspace, clock)) return;
    await events.emit(tx, "WORKSPACE_UPDATED", workspace.id, { monthly_spend });
  }

  return {
    within: (hook) => void hooks.push(hook),

    async record({ workspaceId, taskId, model, usage }) {
      const price = lookUp((await settings.read()).prices, model);
      const call: CountedCall = {
        input_tokens: usage.input,
        output_tokens: usage.output,
        cost_usd: price ? (usage.billedInput * price.input + usage.output * price.output) / 1e6 : null,
        estimated: usage.estimated ? 1 : 0,
      };

      await db.write(async (tx) => {
        const workspace = await workspaces.find(workspaceId, tx.sql);
        if (!workspace) return;
        const ownTasks = tx.sql.selectFrom("tasks").select("id").where("target_id", "=", workspaceId);
        const stored = await tx.sql
          .insertInto("model_calls")
          .values({
            ...call,
            id: Bun.randomUUIDv7(),
            workspace_id: workspaceId,
            task_id: isUuid(taskId) ? ownTasks.where("id", "=", taskId.toLowerCase()) : null,
            model,
            created_at: timestamp(clock),
          })
          .returning("task_id")
          .executeTakeFirstOrThrow();
        for (const hook of hooks) hook(tx, { workspaceId, taskId: stored.task_id, model, usage });
        if (call.cost_usd) await addSpend(tx, workspace, call.cost_usd);
        await budgets.count(tx, workspaceId, call);
      });
    },

    async today(workspaceId) {
      const day = dayOf(clock);
      const { calls, cost_usd, ...sums } = await usageOn(db.read, day, [workspaceId]);
      return {
        ...sums,
        total_calls: calls,
        estimated_cost_usd: cost_usd.toFixed(6),
        period_start: new Date(day).toISOString(),
        period_end: new Date(Date.parse(day) + DAY_MS).toISOString(),
      };
    },
  };
}
