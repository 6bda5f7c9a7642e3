import { type Static, Type } from "@sinclair/typebox";
import { Nullable } from "./schema.ts";

const Limit = (description: string) =>
  Type.Optional(Nullable(Type.Integer({ minimum: 0, maximum: 1e12, description })));

export const ChangeBudget = Type.Object({
  budget_limit: Limit("US cents a UTC month; null for no limit"),
  token_limit: Limit("Tokens a UTC day; null for no limit"),
  include_team: Type.Optional(Type.Boolean({ description: "The limits cover it and all below it together" })),
});
export type ChangeBudget = Static<typeof ChangeBudget>;

/** With `include_team`, the amounts used are the team's. */
export interface Budget extends Required<ChangeBudget> {
  monthly_spend: number;
  budget_used: number;
  budget_remaining: number | null;
  tokens_today: number;
}

export interface UsageSums {
  input_tokens: number;
  output_tokens: number;
  /** Of the calls that had a price. */
  cost_usd: number;
  calls: number;
  unpriced_calls: number;
  estimated_calls: number;
}

export interface DayUsage extends UsageSums {
  /** `YYYY-MM-DD`, UTC. */
  day: string;
}

export interface UsageReport {
  /** Oldest first, up to today; a day without calls has zeros. */
  days: DayUsage[];
  total: UsageSums;
  /** Those that made calls, most tokens first. */
  workspaces: (UsageSums & { name: string; workspace_id: string })[];
}
