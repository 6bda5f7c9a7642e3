import { type Environment, environmentReader } from "../../infra/environment.ts";
import { UsageError } from "../../infra/errors.ts";

const MAX_DAYS = 36_500;
const TASK_DAYS = 90;
const EVENT_DAYS = 30;
/** As far back as a usage report can reach. */
const USAGE_DAYS = 366;

/** In days, of which there is at least one: a task outlives the 24 hours in which its repeat is recognised. */
export type Retention = Record<"activity" | "tasks" | "events" | "usage" | "audit", number>;

export function readRetention(env: Environment, activity: number): Retention {
  const days = (name: string): number | null =>
    environmentReader(env).parsed(name, `a whole number of days from 1 to ${MAX_DAYS}, or forever`, (text) => {
      if (text.toLowerCase() === "forever") return Number.POSITIVE_INFINITY;
      return /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_DAYS ? Number(text) : undefined;
    });
  const tasks = days("TASK_RETENTION_DAYS") ?? Math.max(TASK_DAYS, activity);
  if (tasks < activity) {
    throw new UsageError(
      `TASK_RETENTION_DAYS must be at least ACTIVITY_RETENTION_DAYS (${activity}), since activity shows the text of its tasks`,
    );
  }
  return {
    activity,
    tasks,
    events: days("EVENT_RETENTION_DAYS") ?? EVENT_DAYS,
    usage: days("USAGE_RETENTION_DAYS") ?? USAGE_DAYS,
    audit: days("AUDIT_RETENTION_DAYS") ?? Number.POSITIVE_INFINITY,
  };
}
