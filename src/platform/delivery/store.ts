import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Refusal } from "../../infra/errors.ts";
import type { ToolCall } from "../../protocol/task.ts";
import type { DeliveryMode } from "../../protocol/workspace.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Progress } from "./progress.ts";
import { type TaskRow, toTask } from "./row.ts";
import { usageOf } from "./usage.ts";

export type NewTask = Omit<TaskRow, "seq" | keyof Outcome | "finished_at" | "tool_calls"> & Pick<TaskRow, "state">;

export type Outcome = { state: "completed" | "failed" | "canceled" } & Partial<
  Pick<TaskRow, "result" | "response" | "error" | "http" | "transcript">
>;

/** A failure that the proxy reports with an HTTP status, not as a JSON-RPC error. */
export function refused({ status, message, fields }: Refusal): Outcome {
  return { state: "failed", error: message, http: JSON.stringify({ status, fields }) };
}

/**
 * The life of a task. Each step is conditional on the stored state, so of two racing steps one gives undefined,
 * and a final state is never left.
 */
export interface TaskStore {
  find(id: string, sql?: Sql): Promise<TaskRow | undefined>;
  /** A target's tasks in one open state, oldest first. */
  open(targetId: string, state: "submitted" | "working", limit?: number, sql?: Sql): Promise<TaskRow[]>;
  insert(tx: Tx, task: NewTask): Promise<TaskRow>;
  /** `resumed` is for an agent that never stopped working on it, which is no new attempt. */
  start(tx: Tx, row: TaskRow, transport: DeliveryMode, resumed?: boolean): Promise<TaskRow | undefined>;
  /** Makes it wait, again or by another transport. */
  requeue(tx: Tx, row: TaskRow, changes?: Partial<TaskRow>): Promise<TaskRow | undefined>;
  /** `reached` says whether any agent can have seen it; if none did, its `messageId` may be used again. */
  finish(tx: Tx, row: TaskRow, outcome: Outcome, reached?: boolean): Promise<TaskRow | undefined>;
  /** `hook` is part of every step's write. */
  within(hook: (tx: Tx, row: TaskRow) => Promise<void> | undefined): void;
  /** `listener` runs once a step is on disk. */
  after(listener: (row: TaskRow) => void): void;
}

type Deps = Pick<Base, "db" | "clock"> & { events: Events; progress: Progress };

export function createTaskStore({ db, clock, events, progress }: Deps): TaskStore {
  const hooks: Parameters<TaskStore["within"]>[0][] = [];
  const listeners: ((row: TaskRow) => void)[] = [];

  async function stepped<Row extends TaskRow | undefined>(tx: Tx, row: Row): Promise<Row> {
    if (!row) return row;
    for (const hook of hooks) await hook(tx, row);
    const metered = row.transport === "link" && row.attempts > 0;
    const usage = metered ? (await usageOf(tx.sql, [row.id])).get(row.id) : undefined;
    tx.afterCommit(() => {
      progress.forget(row.id);
      events.announce("TASK_STATE", row.target_id, { task: toTask(row, usage) });
    });
    for (const listener of listeners) tx.afterCommit(() => listener(row));
    return row;
  }

  const openTask = (tx: Tx, { id }: TaskRow) =>
    tx.sql.updateTable("tasks").where("id", "=", id).where("finished_at", "is", null).returningAll();

  return {
    find: (id, sql = db.read) => sql.selectFrom("tasks").selectAll().where("id", "=", id).executeTakeFirst(),

    open: (targetId, state, limit = Number.MAX_SAFE_INTEGER, sql = db.read) =>
      sql
        .selectFrom("tasks")
        .selectAll()
        .where((row) => row.and({ target_id: targetId, state, finished_at: null }))
        .orderBy("seq")
        .limit(limit)
        .execute(),

    insert: async (tx, task) =>
      stepped(tx, await tx.sql.insertInto("tasks").values(task).returningAll().executeTakeFirstOrThrow()),

    async start(tx, row, transport, resumed) {
      const attempts = resumed ? Math.max(row.attempts, 1) : row.attempts + 1;
      const started = openTask(tx, row).set({ state: "working", transport, attempts, started_at: timestamp(clock) });
      return stepped(tx, await started.where("state", "=", "submitted").executeTakeFirst());
    },

    async requeue(tx, row, changes) {
      const waiting = openTask(tx, row).set({ ...changes, state: "submitted" });
      return stepped(tx, await waiting.where("state", "=", row.state).executeTakeFirst());
    },

    async finish(tx, row, outcome, reached = row.started_at !== null || row.transport === "poll") {
      const calls = progress.of(row.id)?.tool_calls.map(settled);
      const finished = openTask(tx, row).set({
        error: null,
        ...outcome,
        dedupe_key: outcome.state === "failed" && !reached ? null : undefined,
        tool_calls: calls?.length ? JSON.stringify(calls) : null,
        finished_at: timestamp(clock),
      });
      return stepped(tx, await finished.executeTakeFirst());
    },

    within: (hook) => void hooks.push(hook),
    after: (listener) => void listeners.push(listener),
  };
}

function settled(call: ToolCall): ToolCall {
  return call.state === "running" ? { ...call, state: "error", output: "The task ended first." } : call;
}
