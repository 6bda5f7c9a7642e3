import type { Generated } from "kysely";
import type { RunStatus } from "../../../protocol/schedule.ts";

export interface ScheduleTables {
  schedules: {
    seq: Generated<number>;
    id: string;
    workspace_id: string;
    name: string;
    cron_expr: string;
    timezone: string;
    prompt: string;
    enabled: 0 | 1;
    source: "runtime" | "template";
    /** Null while it is disabled. */
    next_run_at: string | null;
    /** While a due run waits for a busy agent: since when, and when to look again. */
    busy_since: string | null;
    recheck_at: Generated<string>;
    last_run_at: string | null;
    run_count: Generated<number>;
    /** Replies without text, in a row. */
    empty_runs: Generated<number>;
    last_status: Generated<RunStatus | "queued" | "">;
    last_error: Generated<string>;
    created_at: string;
    updated_at: string;
  };
  schedule_runs: {
    seq: Generated<number>;
    /** Also the `messageId` of its task. */
    id: string;
    schedule_id: string;
    task_id: string | null;
    /** JSON: the schedule as it was at the time. */
    request: string;
    started_at: string;
    /** Null until it ends. `queued` has ended in a poll agent's inbox, and gives way to that agent's answer. */
    status: RunStatus | "queued" | null;
    error_detail: Generated<string>;
    duration_ms: Generated<number>;
  };
  webhook_deliveries: { key: string; task_id: string | null; created_at: string };
}
