import { type Static, Type } from "@sinclair/typebox";
import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { AnyKey, Nullable } from "../../protocol/schema.ts";
import { truncate } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { inSteps, STEP_ROWS, whileAny } from "../pruning/steps.ts";
import { spendThisMonth, type WorkspaceChanges, type WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

const SILENCE_MS = 60_000;
const DEGRADED_AT = 0.5;
const RECOVERED_BELOW = 0.1;
const MAX_TEXT = 8192;

const RuntimeMetadata = Type.Object({
  idle_timeout_seconds: Type.Optional(Nullable(Type.Number())),
  capabilities: Type.Optional(Nullable(Type.Record(AnyKey, Type.Boolean(), { maxProperties: 100 }))),
});
export type RuntimeMetadata = Static<typeof RuntimeMetadata>;

export const Heartbeat = Type.Object({
  error_rate: Type.Optional(Nullable(Type.Number())),
  sample_error: Type.Optional(Nullable(Type.String())),
  active_tasks: Type.Optional(Nullable(Type.Number())),
  uptime_seconds: Type.Optional(Nullable(Type.Number())),
  current_task: Type.Optional(Nullable(Type.String())),
  monthly_spend: Type.Optional(Nullable(Type.Number({ description: "US cents so far this month" }))),
  runtime_state: Type.Optional(Nullable(Type.String({ description: "`wedged`: alive but unable to work" }))),
  runtime_metadata: Type.Optional(Nullable(RuntimeMetadata)),
});
export type Heartbeat = Static<typeof Heartbeat>;

export interface Heartbeats {
  record(tx: Tx, row: WorkspaceRow, beat: Heartbeat): Promise<void>;
}

/** What the agent said about itself in its last heartbeat. */
export function runtimeMetadataOf(row: Pick<WorkspaceRow, "runtime_metadata">): RuntimeMetadata {
  return row.runtime_metadata ? JSON.parse(row.runtime_metadata) : {};
}

type Deps = Pick<Base, "db" | "clock" | "loops" | "cluster" | "stopping"> & { events: Events; workspaces: Workspaces };

export function createHeartbeats(deps: Deps): Heartbeats {
  const { db, clock, loops, cluster, events, workspaces } = deps;
  let leadingSince = clock.now();
  cluster.onLeadChange(() => {
    leadingSince = clock.now();
  });

  loops.onLeader("liveness", 2000, async () => {
    // While the server or its database was down, nobody could be heard.
    if (clock.now() - leadingSince < SILENCE_MS) return;
    const silent = (sql: Tx["sql"]) =>
      sql
        .selectFrom("workspaces")
        .select(["id", "status"])
        .where("status", "in", ["online", "degraded"])
        .where((row) => row(row.fn.coalesce("last_heartbeat_at", "created_at"), "<", timestamp(clock, -SILENCE_MS)))
        .limit(STEP_ROWS)
        .execute();
    const marking = whileAny(db.read, silent, async (tx, rows) => {
      for (const row of rows) await workspaces.transition(tx, row, "offline", {});
    });
    await inSteps(deps, marking);
  });

  function columnsOf(row: WorkspaceRow, beat: Heartbeat) {
    const spend = spendThisMonth(row, clock);
    return {
      ...spend,
      reported_cents: Math.max(spend.reported_cents, whole(beat.monthly_spend, 1e12)),
      last_heartbeat_at: timestamp(clock),
      last_error_rate: Math.min(Math.max(beat.error_rate ?? 0, 0), 1),
      last_sample_error: truncate(beat.sample_error ?? "", MAX_TEXT),
      active_tasks: whole(beat.active_tasks, 1e9),
      uptime_seconds: whole(beat.uptime_seconds, 1e12),
      current_task: truncate(beat.current_task ?? "", MAX_TEXT),
      runtime_metadata: beat.runtime_metadata ? JSON.stringify(beat.runtime_metadata) : null,
    } satisfies WorkspaceChanges;
  }

  async function judge(tx: Tx, row: WorkspaceRow, beat: Heartbeat, sample_error: string): Promise<void> {
    const wedged = beat.runtime_state === "wedged";
    const error_rate = beat.runtime_metadata?.capabilities?.status_mgmt ? 0 : (beat.error_rate ?? 0);
    const recovers = row.status === "degraded" ? !wedged && error_rate < RECOVERED_BELOW : !isServing(row.status);
    if (recovers) await workspaces.transition(tx, row, "online", { recovered_from: row.status });
    else if (wedged) await workspaces.transition(tx, row, "degraded", { sample_error, runtime_state: "wedged" });
    else if (error_rate >= DEGRADED_AT) await workspaces.transition(tx, row, "degraded", { sample_error, error_rate });
  }

  return {
    async record(tx, row, beat) {
      const columns = columnsOf(row, beat);
      const { active_tasks, uptime_seconds, current_task } = columns;
      await workspaces.set(tx, row.id, columns);
      await judge(tx, row, beat, columns.last_sample_error);
      if (current_task !== row.current_task) {
        await events.emit(tx, "TASK_UPDATED", row.id, { current_task, active_tasks });
      }
      await events.emit(tx, "WORKSPACE_HEARTBEAT", row.id, { active_tasks, uptime_seconds });
    },
  };
}

function whole(value: number | null | undefined, limit: number): number {
  return Math.min(Math.max(Math.trunc(value ?? 0), 0), limit);
}
