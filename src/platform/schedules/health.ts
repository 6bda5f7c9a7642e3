import type { Base } from "../base.ts";
import { nextRun } from "./cron.ts";
import { isFired } from "./scheduler.ts";

export interface FleetSchedule {
  workspace_id: string;
  workspace_name: string;
  schedule_id: string;
  schedule_name: string;
  cron_expr: string;
  last_run_at: string | null;
  expected_next_run: string | null;
  status: "never_run" | "stale" | "ok";
  stale_threshold_seconds: number;
}

/** The schedules that the server is expected to fire. */
export async function fleetHealth({ db, clock }: Pick<Base, "db" | "clock">): Promise<FleetSchedule[]> {
  const rows = await db.read
    .selectFrom("schedules")
    .innerJoin("workspaces", "workspaces.id", "schedules.workspace_id")
    .select(["workspace_id", "workspaces.name as workspace_name", "status", "runtime_metadata"])
    .select(["schedules.id as schedule_id", "schedules.name as schedule_name", "cron_expr", "timezone"])
    .select(["last_run_at", "next_run_at as expected_next_run"])
    .where("enabled", "=", 1)
    .orderBy("schedules.seq")
    .execute();

  return rows.filter(isFired).map(({ runtime_metadata: _, timezone, ...row }) => {
    const timing = { cron_expr: row.cron_expr, timezone };
    const next = nextRun(timing, clock.now());
    const thresholdMs = 2 * (nextRun(timing, next) - next);
    const last = Date.parse(row.last_run_at ?? "");
    // A weekend or a night without runs is no fault, however close together the runs after it are.
    const stale = clock.now() - last > thresholdMs && nextRun(timing, last) < clock.now();
    const status = row.last_run_at === null ? "never_run" : stale ? "stale" : "ok";
    return { ...row, status, stale_threshold_seconds: thresholdMs / 1000 };
  });
}
