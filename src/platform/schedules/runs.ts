import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { Refusal } from "../../infra/errors.ts";
import type { RunStatus, ScheduleRun } from "../../protocol/schedule.ts";
import { truncate } from "../../protocol/values.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Base } from "../base.ts";
import { textLetter } from "../delivery/envelope.ts";
import { answerOf, limitPassed } from "../delivery/outcome.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import { type ScheduleRow, shownStatus } from "./row.ts";

export const SENDER = "system:scheduler";
const HISTORY = 20;
const STALE_FROM = 3;
const MAX_ERROR = 2000;

type RunRow = Selectable<Tables["schedule_runs"]>;
type Ending = { status: Exclude<RunStatus, "stale"> | "queued"; error?: string; empty?: boolean; task_id?: string };

/** A run is opened in the write that admits its task and closed in the one that ends it, so no crash parts the two. */
export interface Runs {
  /** A refusal of the message is recorded as the run's outcome, and returned. */
  start(tx: Tx, schedule: ScheduleRow): Promise<TaskRow | Refusal>;
  skip(tx: Tx, schedule: ScheduleRow, reason: string): Promise<void>;
  /** Those that have ended, newest first. */
  history(scheduleId: string): Promise<ScheduleRun[]>;
}

export type RunDeps = Pick<Base, "db" | "clock"> & {
  env: Environment;
  tasks: Tasks;
  events: Events;
  activityLog: ActivityLog;
};

export function createRuns({ db, clock, env, tasks, events, activityLog }: RunDeps): Runs {
  const timeoutSeconds = environmentReader(env).integer("MOLECULE_SCHEDULE_TIMEOUT_SECONDS", 1, 86_400) ?? 300;

  // A poll agent need never answer, so its run ends when the message is in its inbox.
  tasks.store.within((tx, task) =>
    task.source === SENDER && (task.transport === "poll" || !isOpen(task)) ? closeFor(tx, task) : undefined,
  );

  function open({ sql }: Tx, { id: schedule_id, name, cron_expr, prompt }: ScheduleRow): Promise<RunRow> {
    const request = JSON.stringify({ schedule_id, schedule_name: name, cron_expr, prompt: truncate(prompt, 200) });
    const run = { id: `cron-${crypto.randomUUID()}`, schedule_id, request, started_at: timestamp(clock) };
    return sql.insertInto("schedule_runs").values(run).returningAll().executeTakeFirstOrThrow();
  }

  async function closeFor(tx: Tx, task: TaskRow): Promise<void> {
    const runs = tx.sql.selectFrom("schedule_runs").selectAll();
    const run = await runs.where("id", "=", task.message_id).executeTakeFirst();
    const ending = { ...endingOf(task), task_id: task.id };
    if (run?.status === null) await close(tx, run, ending);
    else if (run?.status === "queued" && !isOpen(task)) {
      const { schedule } = await record(tx, run, ending);
      await events.emit(tx, "LIST_UPDATED", schedule.workspace_id, { list: "schedules" });
    }
  }

  /** A poll agent's answer replaces `queued`. It is not counted again, and a later run's outcome stays the last. */
  async function record({ sql }: Tx, run: RunRow, { error = "", empty, task_id, ...ending }: Ending) {
    const schedules = sql.selectFrom("schedules").selectAll();
    const schedule = await schedules.where("id", "=", run.schedule_id).executeTakeFirstOrThrow();
    const empty_runs = ending.status !== "ok" ? schedule.empty_runs : empty ? schedule.empty_runs + 1 : 0;
    const stale = ending.status === "ok" && empty_runs >= STALE_FROM;
    const status = stale ? ("stale" as const) : ending.status;
    const error_detail = stale ? `the last ${empty_runs} replies had no text` : truncate(error, MAX_ERROR);
    const duration_ms = Math.max(0, clock.now() - Date.parse(run.started_at));

    const outcome = { status, error_detail, duration_ms };
    await sql
      .updateTable("schedule_runs")
      .set({ ...outcome, task_id })
      .where("id", "=", run.id)
      .execute();
    const isNew = run.status === null;
    const isLast = isNew || (await ended(sql, schedule.id).select("id").limit(1).executeTakeFirst())?.id === run.id;
    const last = { last_run_at: run.started_at, last_status: status, last_error: error_detail };
    await sql
      .updateTable("schedules")
      .set({ ...(isLast && last), empty_runs, run_count: schedule.run_count + Number(isNew) })
      .where("id", "=", schedule.id)
      .execute();
    return { schedule, ...outcome };
  }

  async function close(tx: Tx, run: RunRow, ending: Ending): Promise<void> {
    const { sql } = tx;
    const { schedule_id } = run;
    const { schedule, error_detail, duration_ms, ...stored } = await record(tx, run, ending);
    const { status } = shownStatus(stored.status);
    const kept = ended(sql, schedule_id).select("seq").limit(1);
    await sql
      .deleteFrom("schedule_runs")
      .where("schedule_id", "=", schedule_id)
      .where("status", "is not", null)
      .where("seq", "<", kept.offset(HISTORY - 1))
      .execute();

    const { workspace_id, name: schedule_name } = schedule;
    await activityLog.add(tx, {
      status,
      duration_ms,
      error_detail: error_detail || null,
      workspace_id,
      activity_type: "cron_run",
      method: "cron",
      summary: `Schedule: ${schedule_name || schedule.cron_expr}`,
      request_body: run.request,
    });
    const about = { schedule_id, schedule_name };
    if (status === "skipped") await events.emit(tx, "CRON_SKIPPED", workspace_id, { ...about, reason: error_detail });
    else await events.emit(tx, "CRON_EXECUTED", workspace_id, { ...about, status });
  }

  return {
    async start(tx, schedule) {
      const run = await open(tx, schedule);
      // A conversation of its own, or every run would pay for the tokens of all before it.
      const letter = textLetter(schedule.prompt, { messageId: run.id, contextId: run.id });
      try {
        return await tasks.admit(tx, { ...letter, source: SENDER, targetId: schedule.workspace_id, timeoutSeconds });
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        await close(tx, run, { status: "error", error: error.inFull });
        return error;
      }
    },

    skip: async (tx, schedule, reason) => close(tx, await open(tx, schedule), { status: "skipped", error: reason }),

    async history(scheduleId) {
      const rows = ended(db.read, scheduleId)
        .select(["started_at as timestamp", "duration_ms", "status", "error_detail", "task_id", "request"])
        .$narrowType<{ status: RunStatus | "queued" }>();
      return (await rows.limit(HISTORY).execute()).map((row) => ({
        ...row,
        ...shownStatus(row.status),
        request: JSON.parse(row.request),
      }));
    },
  };
}

function ended(sql: Tx["sql"], scheduleId: string) {
  const runs = sql.selectFrom("schedule_runs").where("schedule_id", "=", scheduleId);
  return runs.where("status", "is not", null).orderBy("seq", "desc");
}

function endingOf(task: TaskRow): Ending {
  const { state, error, finished_at, transport } = task;
  if (!finished_at) return { status: "queued" };
  if (state === "completed") {
    const text = answerOf(task).trim();
    return { status: "ok", empty: text === "" || text === "(no response generated)" };
  }
  const seconds = limitPassed(task);
  if (seconds === undefined || transport === "poll")
    return { status: "error", error: error ?? `the task was ${state}` };
  return { status: "error", error: `no answer within ${seconds} s (MOLECULE_SCHEDULE_TIMEOUT_SECONDS)` };
}
