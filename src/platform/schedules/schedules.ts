import type { Tx } from "../../infra/database/database.ts";

export interface TemplateSchedule {
  name: string;
  cron_expr: string;
  timezone: string;
  prompt: string;
  enabled: boolean;
}

export interface Schedules {
  /** Throws a `Refusal` that names the cause. */
  check(schedule: TemplateSchedule): void;
  /** Adds an org template's schedule, or updates the template's one of that name. */
  applyTemplate(tx: Tx, workspaceId: string, schedule: TemplateSchedule): Promise<void>;
}

export function createSchedules(_deps: object): Schedules {
  return { check() {}, applyTemplate: async () => {} };
}
