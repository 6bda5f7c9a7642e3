import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { runtimeMetadataOf } from "../registry/heartbeats.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { NOT_WAITING, nextRunAt, type ScheduleRow } from "./row.ts";
import type { Runs } from "./runs.ts";

const TICK_MS = 2000;
const MAX_RUNNING = 10;
const BUSY_RECHECK_MS = 10_000;
const BUSY_PATIENCE_MS = 120_000;
const STUCK_AFTER_MS = 600_000;

export interface Scheduler {
  /** Makes the enabled schedules due whose name holds one of the lower-case `phrases`, and gives their number. */
  trigger(tx: Tx, phrases: string[]): Promise<number>;
}

export type SchedulerDeps = Pick<Base, "db" | "clock" | "loops" | "log"> & { workspaces: Workspaces; events: Events };

export function createScheduler({ db, clock, loops, log, workspaces, events }: SchedulerDeps, runs: Runs): Scheduler {
  const due = (sql: Sql) =>
    sql
      .selectFrom("schedules")
      .where("next_run_at", "<=", timestamp(clock))
      .where("recheck_at", "<=", timestamp(clock));
  const set = ({ sql }: Tx, id: string, changes: Partial<ScheduleRow>): Promise<unknown> =>
    sql.updateTable("schedules").set(changes).where("id", "=", id).execute();
  let crowded = false;

  const wake = loops.onLeader("scheduler", TICK_MS, async () => {
    crowded = false;
    for (const { id } of await due(db.read).select("id").orderBy("next_run_at").orderBy("seq").execute()) {
      await db.write((tx) => fire(tx, id)).catch((error) => log.error("a schedule could not start", { id, error }));
      if (crowded) return;
    }
  });
  events.everywhere(["CRON_EXECUTED"], () => crowded && wake());

  async function fire(tx: Tx, id: string): Promise<unknown> {
    const schedule = await due(tx.sql).selectAll().where("id", "=", id).executeTakeFirst();
    const workspace = schedule && (await workspaces.find(schedule.workspace_id, tx.sql));
    if (!workspace) return undefined;
    const next_run_at = workspace.status === "removed" ? null : following(schedule);
    const advance = (): Promise<unknown> => set(tx, id, { ...NOT_WAITING, next_run_at, enabled: next_run_at ? 1 : 0 });
    if (!next_run_at || !isFired(workspace)) return advance();

    const running = await tx.sql
      .selectFrom("schedule_runs")
      .select("schedule_id")
      .where("status", "is", null)
      .execute();
    const overlaps = running.some(({ schedule_id }) => schedule_id === id);
    const obstacle = overlaps ? "its previous run had not ended" : await whyBusy(tx, workspace);
    if (obstacle) {
      const busy_since = schedule.busy_since ?? timestamp(clock);
      if (clock.now() - Date.parse(busy_since) < BUSY_PATIENCE_MS) {
        return set(tx, id, { busy_since, recheck_at: timestamp(clock, BUSY_RECHECK_MS) });
      }
      await advance();
      return runs.skip(tx, schedule, obstacle);
    }
    crowded = running.length >= MAX_RUNNING;
    if (crowded) return undefined;
    await advance();
    return runs.start(tx, schedule);
  }

  /** Counted from now, so that missed times collapse into one run. Null if this machine does not know the zone. */
  function following(schedule: ScheduleRow): string | null {
    try {
      return nextRunAt(schedule, clock.now());
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      log.warn("a schedule was disabled", { id: schedule.id, cause: error.message });
      return null;
    }
  }

  async function whyBusy(tx: Tx, workspace: WorkspaceRow): Promise<string | undefined> {
    if (!isServing(workspace.status)) return undefined;
    const { delivery_mode, max_concurrent_tasks } = workspace;
    const active = await (delivery_mode === "link" ? openTasks(tx.sql, workspace) : reportedTasks(tx, workspace));
    if (active < max_concurrent_tasks) return undefined;
    return `the workspace was busy for 2 minutes (${active} of ${max_concurrent_tasks} tasks)`;
  }

  /** An agent that counts its own tasks may forget to count one down, and would then be busy for ever. */
  async function reportedTasks(tx: Tx, { id, active_tasks, status_since, last_outbound_at }: WorkspaceRow) {
    if (active_tasks === 0) return 0;
    const activity = tx.sql.selectFrom("activity").select("created_at").where("workspace_id", "=", id);
    const last = await activity.where("activity_type", "!=", "cron_run").orderBy("seq", "desc").limit(1).execute();
    const since = timestamp(clock, -STUCK_AFTER_MS);
    if ([status_since, last_outbound_at, last[0]?.created_at].some((time) => (time ?? "") > since)) return active_tasks;
    await workspaces.set(tx, id, { active_tasks: 0, current_task: "" });
    return 0;
  }

  return {
    async trigger(tx, phrases) {
      const enabled = await tx.sql
        .selectFrom("schedules")
        .innerJoin("workspaces", "workspaces.id", "schedules.workspace_id")
        .select(["schedules.id", "schedules.name", "status", "runtime_metadata"])
        .where("enabled", "=", 1)
        .execute();
      const named = enabled.filter(
        (row) => isFired(row) && phrases.some((one) => row.name.toLowerCase().includes(one)),
      );
      for (const { id } of named) await set(tx, id, { next_run_at: timestamp(clock) });
      tx.afterCommit(wake);
      return named.length;
    },
  };
}

export function isFired(workspace: Pick<WorkspaceRow, "status" | "runtime_metadata">): boolean {
  const { status } = workspace;
  return status !== "removed" && status !== "paused" && !runtimeMetadataOf(workspace).capabilities?.scheduler;
}

/** Exact, where a linked agent's last heartbeat may be half a minute old. */
export async function openTasks(sql: Sql, { id }: WorkspaceRow): Promise<number> {
  const open = sql.selectFrom("tasks").where("target_id", "=", id).where("finished_at", "is", null);
  return (await open.select(({ fn }) => fn.countAll<number>().as("count")).executeTakeFirstOrThrow()).count;
}
