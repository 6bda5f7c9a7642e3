import type { Selectable } from "kysely";
import type { Tables } from "../../infra/database/tables.ts";
import type { Schedule, ScheduleHealth } from "../../protocol/schedule.ts";
import { nextRun, type Timing } from "./cron.ts";

export type ScheduleRow = Selectable<Tables["schedules"]>;

export const NOT_WAITING = { busy_since: null, recheck_at: "" } as const;

export function nextRunAt(timing: Timing, afterMs: number): string {
  return new Date(nextRun(timing, afterMs)).toISOString();
}

/** Clients know no status for a run that waits in an inbox, so it is told beside theirs. */
export function shownStatus<Status>(stored: Status | "queued"): { status: Status | "ok"; queued: boolean } {
  return stored === "queued" ? { status: "ok", queued: true } : { status: stored, queued: false };
}

/** Without the prompt, since peers may see this. */
export function toHealth(row: ScheduleRow): ScheduleHealth {
  const { id, name, last_run_at, next_run_at, run_count, last_error } = row;
  const { status: last_status, queued } = shownStatus(row.last_status);
  return { id, name, enabled: row.enabled === 1, last_run_at, next_run_at, run_count, last_status, last_error, queued };
}

export function toSchedule(row: ScheduleRow): Schedule {
  const { workspace_id, cron_expr, timezone, prompt, source, created_at, updated_at } = row;
  return { ...toHealth(row), workspace_id, cron_expr, timezone, prompt, source, created_at, updated_at };
}
