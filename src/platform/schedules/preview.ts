import { Refusal } from "../../infra/errors.ts";
import { nextRun } from "./cron.ts";

const RUNS = 3;

/** A bad expression is an answer here and no refusal, since a form asks while its user is still typing. */
export function previewRuns(
  asked: { cron_expr: string; timezone?: string },
  nowMs: number,
): { runs: string[]; error?: string } {
  const timing = { cron_expr: asked.cron_expr.trim(), timezone: asked.timezone?.trim() || "UTC" };
  const runs: string[] = [];
  try {
    for (let after = nowMs; runs.length < RUNS; ) {
      after = nextRun(timing, after);
      runs.push(new Date(after).toISOString());
    }
    return { runs };
  } catch (error) {
    if (error instanceof Refusal) return { runs: [], error: error.message };
    throw error;
  }
}
