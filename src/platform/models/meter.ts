import { timestamp } from "../../infra/clock.ts";
import type { ModelMetrics } from "../../protocol/models.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { monthlySpend, spendThisMonth } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { lookUp } from "./names.ts";
import type { ModelSettingsStore } from "./settings.ts";
import type { TokenUsage } from "./tally.ts";

const DAY_MS = 86_400_000;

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
  /** For the current UTC day. */
  today(workspaceId: string): Promise<ModelMetrics>;
}

export type MeterDeps = Pick<Base, "db" | "clock"> & { events: Events; workspaces: Workspaces };

export function createMeter({ db, clock, events, workspaces }: MeterDeps, settings: ModelSettingsStore): Meter {
  return {
    async record({ workspaceId, taskId, model, usage }) {
      const price = lookUp((await settings.read()).prices, model);
      const cost = price ? (usage.billedInput * price.input + usage.output * price.output) / 1e6 : null;

      await db.write(async (tx) => {
        const workspace = await workspaces.find(workspaceId, tx.sql);
        if (!workspace) return;
        const ownTasks = tx.sql.selectFrom("tasks").select("id").where("target_id", "=", workspaceId);
        await tx.sql
          .insertInto("model_calls")
          .values({
            id: Bun.randomUUIDv7(),
            workspace_id: workspaceId,
            task_id: isUuid(taskId) ? ownTasks.where("id", "=", taskId.toLowerCase()) : null,
            model,
            input_tokens: usage.input,
            output_tokens: usage.output,
            cost_usd: cost,
            estimated: usage.estimated ? 1 : 0,
            created_at: timestamp(clock),
          })
          .execute();
        if (!cost) return;

        const spend = spendThisMonth(workspace, clock);
        spend.metered_usd += cost;
        await workspaces.set(tx, workspaceId, spend);
        const monthly_spend = monthlySpend({ ...workspace, ...spend }, clock);
        if (monthly_spend === monthlySpend(workspace, clock)) return;
        await events.emit(tx, "WORKSPACE_UPDATED", workspaceId, { monthly_spend });
      });
    },

    async today(workspaceId) {
      const start = Math.floor(clock.now() / DAY_MS) * DAY_MS;
      const [from, to] = [new Date(start).toISOString(), new Date(start + DAY_MS).toISOString()];
      const sums = await db.read
        .selectFrom("model_calls")
        .select(({ fn }) => [
          fn.sum("input_tokens").as("input"),
          fn.sum("output_tokens").as("output"),
          fn.sum("cost_usd").as("cost"),
          fn.sum("estimated").as("estimated"),
          fn.count("cost_usd").as("priced"),
          fn.countAll().as("calls"),
        ])
        .where("workspace_id", "=", workspaceId)
        .where("created_at", ">=", from)
        .where("created_at", "<", to)
        .executeTakeFirstOrThrow();
      return {
        input_tokens: Number(sums.input),
        output_tokens: Number(sums.output),
        total_calls: Number(sums.calls),
        estimated_cost_usd: Number(sums.cost).toFixed(6),
        unpriced_calls: Number(sums.calls) - Number(sums.priced),
        estimated_calls: Number(sums.estimated),
        period_start: from,
        period_end: to,
      };
    },
  };
}
