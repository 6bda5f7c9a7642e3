import { type Static, Type } from "@sinclair/typebox";

export type RunStatus = "ok" | "error" | "skipped" | "stale";

export const CreateSchedule = Type.Object({
  cron_expr: Type.String({ minLength: 1, description: "Five fields: minute, hour, day, month, weekday" }),
  prompt: Type.String({ minLength: 1 }),
  name: Type.Optional(Type.String()),
  timezone: Type.Optional(Type.String({ description: "An IANA name such as Europe/Berlin; UTC if left out" })),
  enabled: Type.Optional(Type.Boolean()),
});
export type CreateSchedule = Static<typeof CreateSchedule>;

export interface ScheduleHealth {
  id: string;
  name: string;
  enabled: boolean;
  last_run_at: string | null;
  /** Null while it is disabled. */
  next_run_at: string | null;
  run_count: number;
  last_status: RunStatus | "";
  last_error: string;
  /** The last run is `ok` only in that it waits in a poll agent's inbox. */
  queued: boolean;
}

export interface Schedule extends ScheduleHealth, Required<CreateSchedule> {
  workspace_id: string;
  source: "runtime" | "template";
  created_at: string;
  updated_at: string;
}

export interface ScheduleRun {
  /** When it started. */
  timestamp: string;
  duration_ms: number;
  status: RunStatus;
  /** It is `ok` only in that it waits in a poll agent's inbox. */
  queued: boolean;
  error_detail: string;
  /** Null for a run that was skipped or refused. */
  task_id: string | null;
  request: { schedule_id: string; schedule_name: string; cron_expr: string; prompt: string };
}
