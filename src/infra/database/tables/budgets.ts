import type { Generated } from "kysely";
import type { DayUsage } from "../../../protocol/budget.ts";

export interface BudgetTables {
  /** The limit in cents is a column of `workspaces`. */
  budgets: {
    workspace_id: string;
    /** Without one the server's default applies; with one, null means no limit. */
    has_token_limit: Generated<0 | 1>;
    token_limit: number | null;
    include_team: Generated<0 | 1>;
  };
  /** The last period and limit for which each event was emitted. */
  budget_notices: { workspace_id: string; event: string; kind: string; period: string; at_limit: number };
  /** The sums of `model_calls`, kept as the calls are made. */
  daily_usage: DayUsage & { workspace_id: string };
  instructions: {
    seq: Generated<number>;
    id: string;
    /** Null for a global one. */
    workspace_id: string | null;
    title: string;
    content: string;
    priority: number;
    enabled: 0 | 1;
    created_at: string;
    updated_at: string;
  };
  checkpoints: {
    seq: Generated<number>;
    id: string;
    workspace_id: string;
    workflow_id: string;
    step_name: string;
    step_index: number;
    /** JSON. */
    payload: string;
    completed_at: string;
  };
}
