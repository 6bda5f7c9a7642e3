import type { Selectable } from "kysely";
import type { Tables } from "../../infra/database/tables.ts";
import type { Schedule, ScheduleHealth } from "../../protocol/schedule.ts";
import { nextRun, type Timing } from "./cron.ts";

export type ScheduleRow = Selectable<Tables["schedules"]>;

export const NOT_WAITING = { busy_since: null, recheck_at: "" } as const;

export function nextRunAt(timing: Timing, afterMs: number): string {
  return new Date(nextRun(timing, afterMs)).toISOString();
}

/** Without the prompt, since peers may see this. */
export function toHealth(row: ScheduleRow): ScheduleHealth {
  const { id, name, last_run_at, next_run_at, run_count, last_status, last_error } = row;
  return { id, name, enabled: row.enabled === 1, last_run_at, next_run_at, run_count, last_status, last_error };
}

export function toSchedule(row: ScheduleRow): Schedule {
  const { workspace_id, cron_expr, timezone, prompt, source, created_at, updated_at } = row;
  return { ...toHealth(row), workspace_id, cron_expr, timezone, prompt, source, created_at, updated_at };
}
