import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { columns, prepared } from "../../infra/database/prepared.ts";
import type { Refusal } from "../../infra/errors.ts";
import type { ToolCall } from "../../protocol/task.ts";
import type { DeliveryMode } from "../../protocol/workspace.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Progress } from "./progress.ts";
import { type TaskRow, toTask } from "./row.ts";
import { usageOf } from "./usage.ts";

export type NewTask = Omit<
  TaskRow,
  "seq" | keyof Outcome | "finished_at" | "tool_calls" | "awaits_approval" | "is_answer" | "holder"
> &
  Pick<TaskRow, "state">;

type TaskRef = Pick<TaskRow, "id" | "target_id">;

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
  /** Those of these tasks that are not open. */
  endedAmong(ids: string[]): Promise<string[]>;
  /**
   * Gives `take` each task that the database says is `working` on this server, but that `isKnown` does not know:
   * one that another server handed over, or whose commit was never confirmed.
   */
  takeUp(transport: DeliveryMode, isKnown: (task: TaskRef) => boolean, take: (task: TaskRow) => void): Promise<void>;
  /** The workspaces for which tasks wait. */
  awaitedTargets(transport: DeliveryMode): Promise<string[]>;
  insert(tx: Tx, task: NewTask): Promise<TaskRow>;
  /** `resumed` is for an agent that never stopped working on it, which is no new attempt. */
  start(tx: Tx, row: TaskRow, transport: DeliveryMode, resumed?: boolean): Promise<TaskRow | undefined>;
  /** Makes it wait, again or by another transport. */
  requeue(tx: Tx, row: TaskRow, changes?: Partial<TaskRow>): Promise<TaskRow | undefined>;
  /** `reached` says whether any agent can have seen it; if none did, its `messageId` may be used again. */
  finish(tx: Tx, row: TaskRow, outcome: Outcome, reached?: boolean): Promise<TaskRow | undefined>;
  /** No step: the agent keeps the task, and only callers see a change. */
  awaitApproval(tx: Tx, row: TaskRow, awaits: boolean): Promise<void>;
  /** `hook` is part of every step's write. */
  within(hook: (tx: Tx, row: TaskRow, isNew: boolean) => Promise<void> | undefined): void;
  /** `listener` runs once a step is on disk, on the server that took it. The others get `TASK_STATE`. */
  after(listener: (row: TaskRow) => void): void;
}

const NO_OUTCOME = {
  result: null,
  response: null,
  error: null,
  http: null,
  transcript: null,
  tool_calls: null,
  finished_at: null,
} as const;

const byId = prepared((sql, { id }: { id: string }) => sql.selectFrom("tasks").selectAll().where("id", "=", id));

const openIn = prepared((sql, { target_id, state, limit }: Pick<TaskRow, "target_id" | "state"> & { limit: number }) =>
  sql
    .selectFrom("tasks")
    .selectAll()
    .where((row) => row.and({ target_id, state, finished_at: null }))
    .orderBy("seq")
    .limit(limit),
);

const insertTask = prepared((sql, task: NewTask & Pick<TaskRow, "holder">) =>
  sql
    .insertInto("tasks")
    .values({
      ...columns(task, ["id", "source", "target_id", "context_id", "message_id", "dedupe_key", "request"]),
      ...columns(task, ["parent_task_id", "root_task_id", "depth", "delegation_id", "holder"]),
      ...columns(task, ["transport", "state", "attempts", "created_at", "started_at", "deadline"]),
    })
    .returning("seq"),
);

const endTask = prepared((sql, task: TaskRow) =>
  sql
    .updateTable("tasks")
    .set(columns(task, ["state", ...(Object.keys(NO_OUTCOME) as (keyof typeof NO_OUTCOME)[])]))
    .where("id", "=", task.id)
    .where("finished_at", "is", null)
    .returning(["transport", "attempts", "started_at", "awaits_approval"]),
);

const releaseKey = prepared((sql, { id }: TaskRow) =>
  sql.updateTable("tasks").set({ dedupe_key: null }).where("id", "=", id),
);

type Deps = Pick<Base, "db" | "clock" | "cluster"> & { events: Events; progress: Progress };

export function createTaskStore({ db, clock, cluster, events, progress }: Deps): TaskStore {
  const holder = cluster.id;
  const hooks: Parameters<TaskStore["within"]>[0][] = [];
  const listeners: ((row: TaskRow) => void)[] = [];

  async function stepped<Row extends TaskRow | undefined>(tx: Tx, row: Row, isNew = false): Promise<Row> {
    if (!row) return row;
    for (const hook of hooks) {
      const working = hook(tx, row, isNew);
      if (working) await working;
    }
    const metered = row.transport === "link" && row.attempts > 0;
    const usage = metered ? (await usageOf(tx.sql, [row.id])).get(row.id) : undefined;
    tx.afterCommit(() => {
      progress.forget(row.id);
      if (events.isHeard("TASK_STATE")) events.announce("TASK_STATE", row.target_id, { task: toTask(row, usage) });
    });
    for (const listener of listeners) tx.afterCommit(() => listener(row));
    return row;
  }

  const openTask = (tx: Tx, { id }: TaskRow) =>
    tx.sql.updateTable("tasks").where("id", "=", id).where("finished_at", "is", null).returningAll();

  return {
    find: async (id, sql = db.read) => (await byId(sql, { id }))[0],
    open: (target_id, state, limit = Number.MAX_SAFE_INTEGER, sql = db.read) =>
      openIn(sql, { target_id, state, limit }),

    async endedAmong(ids) {
      if (ids.length === 0) return [];
      const open = await db.read.selectFrom("tasks").select("id").where("finished_at", "is", null).execute();
      return [...new Set(ids).difference(new Set(open.map(({ id }) => id)))];
    },

    async takeUp(transport, isKnown, take) {
      const own = { finished_at: null, state: "working", transport, holder } as const;
      const held = (sql: Sql) =>
        sql
          .selectFrom("tasks")
          .select(["id", "target_id"])
          .where((row) => row.and(own))
          .execute();
      if ((await held(db.read)).every(isKnown)) return;
      // In a write, so that none is seen between a step and the reaction to it.
      await db.write(async (tx) => {
        for (const ref of await held(tx.sql)) {
          const [task] = isKnown(ref) ? [] : await byId(tx.sql, ref);
          if (task) tx.afterCommit(() => isKnown(task) || take(task));
        }
      });
    },

    async awaitedTargets(transport) {
      const targets = db.read.selectFrom("tasks").select("target_id").distinct();
      const rows = await targets
        .where((row) => row.and({ transport, state: "submitted", finished_at: null }))
        .execute();
      return rows.map(({ target_id }) => target_id);
    },

    async insert(tx, task) {
      const row: TaskRow = { ...task, ...NO_OUTCOME, awaits_approval: 0, is_answer: 0, holder, seq: 0 };
      row.seq = Number((await insertTask(tx.sql, row))[0]?.seq);
      return stepped(tx, row, true);
    },

    async start(tx, row, transport, resumed) {
      const attempts = resumed ? Math.max(row.attempts, 1) : row.attempts + 1;
      const started = openTask(tx, row).set({
        state: "working",
        transport,
        attempts,
        holder,
        started_at: timestamp(clock),
      });
      return stepped(tx, await started.where("state", "=", "submitted").executeTakeFirst());
    },

    async requeue(tx, row, changes) {
      const waiting = openTask(tx, row).set({ ...changes, state: "submitted" });
      return stepped(tx, await waiting.where("state", "=", row.state).executeTakeFirst());
    },

    async finish(tx, row, outcome, reached = row.started_at !== null || row.transport === "poll") {
      const calls = progress.of(row.id)?.tool_calls.map(settled);
      const ended: TaskRow = {
        ...row,
        ...NO_OUTCOME,
        ...outcome,
        dedupe_key: outcome.state === "failed" && !reached ? null : row.dedupe_key,
        tool_calls: calls?.length ? JSON.stringify(calls) : null,
        finished_at: timestamp(clock),
      };
      const [current] = await endTask(tx.sql, ended);
      if (!current) return undefined;
      // In a statement of its own, since naming the column would rewrite its index for every task.
      if (ended.dedupe_key !== row.dedupe_key) await releaseKey(tx.sql, row);
      return stepped(tx, Object.assign(ended, current));
    },

    async awaitApproval(tx, row, awaits) {
      const changed = await openTask(tx, row)
        .set({ awaits_approval: awaits ? 1 : 0 })
        .executeTakeFirst();
      if (!changed || changed.awaits_approval === row.awaits_approval) return;
      const task = toTask(changed, (await usageOf(tx.sql, [row.id])).get(row.id));
      tx.afterCommit(() => events.announce("TASK_STATE", row.target_id, { task: { ...task, ...progress.of(row.id) } }));
    },

    within: (hook) => void hooks.push(hook),
    after: (listener) => void listeners.push(listener),
  };
}

function settled(call: ToolCall): ToolCall {
  return call.state === "running" ? { ...call, state: "error", output: "The task ended first." } : call;
}
