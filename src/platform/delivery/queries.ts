import { type Static, t } from "elysia";
import { type RawBuilder, sql as raw } from "kysely";
import type { Database, Sql } from "../../infra/database/database.ts";
import { forbidden } from "../../infra/errors.ts";
import { Uuid } from "../../protocol/schema.ts";
import { type Task, type TaskPage, TaskState, type TaskTree } from "../../protocol/task.ts";
import { isFinal, USER } from "../../protocol/task-state.ts";
import type { Principal } from "../auth/caller.ts";
import type { Progress } from "./progress.ts";
import { isOpen, type TaskRow, toTask } from "./row.ts";
import type { TaskStore } from "./store.ts";
import { usageOf } from "./usage.ts";
import { taskNotFound } from "./watch.ts";

export const TaskFilter = t.Object({
  workspace_id: t.Optional({ ...Uuid, description: "The target" }),
  source: t.Optional(t.String()),
  state: t.Optional(TaskState),
  context_id: t.Optional(t.String()),
  root: t.Optional(t.Boolean({ description: "Only tasks that no other task caused" })),
  limit: t.Optional(t.Integer({ minimum: 1, description: "50 unless given; at most 500" })),
  cursor: t.Optional(t.String({ pattern: "^\\d{1,15}$", title: "next_cursor of an earlier page" })),
});
export type TaskFilter = Static<typeof TaskFilter>;

export interface TaskQueries {
  /** With their usage, and what has been streamed so far. */
  views(rows: TaskRow[]): Promise<Task[]>;
  /** Newest first. */
  list(filter: TaskFilter): Promise<TaskPage>;
  /** 404 also for a task that a workspace is no party to. */
  visible(id: string, caller: Principal): Promise<TaskRow>;
  tree(id: string, caller: Principal): Promise<TaskTree>;
  /** Cancels it and all that is still open below it. A task that has ended keeps its state. */
  cancel(id: string, caller: Principal): Promise<TaskRow>;
}

/** `seq`; for an open state as an expression, so that the engines sort the few open tasks and do not walk all tasks. */
export function orderOf(state: TaskState | undefined): RawBuilder<number> {
  return state && !isFinal(state) ? raw`seq + 0` : raw.ref("seq");
}

export function createTaskQueries(deps: { db: Database; store: TaskStore; progress: Progress }): TaskQueries {
  const { db, store, progress } = deps;

  const isParty = (row: TaskRow, caller: Principal): boolean =>
    caller.kind === "admin" || row.source === caller.workspaceId || row.target_id === caller.workspaceId;

  async function views(rows: TaskRow[]): Promise<Task[]> {
    const usage = await usageOf(
      db.read,
      rows.map(({ id }) => id),
    );
    return rows.map((row) => ({ ...toTask(row, usage.get(row.id)), ...(isOpen(row) ? progress.of(row.id) : {}) }));
  }

  async function visible(id: string, caller: Principal, sql?: Sql): Promise<TaskRow> {
    const row = await store.find(id.toLowerCase(), sql);
    if (!row || !isParty(row, caller)) throw taskNotFound();
    return row;
  }

  /** `top` first, and each task before those it caused. */
  async function family(sql: Sql, top: TaskRow, keep: (row: TaskRow) => boolean): Promise<TaskRow[]> {
    const sameRoot = sql.selectFrom("tasks").selectAll().where("root_task_id", "=", top.root_task_id);
    const rows = await sameRoot.where("parent_task_id", "is not", null).execute();
    const members = new Map<string | null, TaskRow>([[top.id, top]]);
    for (const row of rows.sort((a, b) => a.seq - b.seq)) {
      if (members.has(row.parent_task_id) && keep(row)) members.set(row.id, row);
    }
    return [...members.values()];
  }

  return {
    views,
    visible,

    async list({ workspace_id, source, state, context_id, root, limit = 50, cursor }) {
      const size = Math.min(limit, 500);
      let rows = db.read.selectFrom("tasks").select("seq");
      if (workspace_id) rows = rows.where("target_id", "=", workspace_id.toLowerCase());
      // SQLite uses a partial index only for a value that stands in the query itself.
      if (source) rows = rows.where("source", "=", source === USER && workspace_id ? raw.lit(USER) : source);
      if (context_id) rows = rows.where("context_id", "=", context_id);
      if (state && state !== "input-required") rows = rows.where("state", "=", raw.lit(state));
      if (state && !isFinal(state)) {
        rows = rows.where("finished_at", "is", null).where("awaits_approval", "=", state === "input-required" ? 1 : 0);
      }
      if (root) rows = rows.where("parent_task_id", "is", null);
      const order = orderOf(state);
      if (cursor) rows = rows.where(order, "<", Number(cursor));
      // Chosen by `seq` alone, so that a sort does not load the tasks that it passes over.
      const newest = rows.orderBy(order, "desc").limit(size + 1);
      const found = await db.read
        .selectFrom("tasks")
        .selectAll()
        .where("seq", "in", newest)
        .orderBy("seq", "desc")
        .execute();
      const page = found.slice(0, size);
      return { tasks: await views(page), next_cursor: found.length > size ? String(page.at(-1)?.seq) : null };
    },

    async tree(id, caller) {
      const top = await visible(id, caller);
      const tasks = await views(await family(db.read, top, (row) => isParty(row, caller)));
      const nodes = new Map<string | null, TaskTree>(tasks.map((task) => [task.id, { ...task, children: [] }]));
      for (const node of nodes.values()) nodes.get(node.parent_task_id)?.children.push(node);
      return nodes.get(top.id) as TaskTree;
    },

    cancel: (id, caller) =>
      db.write(async (tx) => {
        const top = await visible(id, caller, tx.sql);
        if (caller.kind === "workspace" && top.source !== caller.workspaceId) {
          throw forbidden("only an admin or the task's sender may cancel it");
        }
        for (const row of (await family(tx.sql, top, () => true)).filter(isOpen)) {
          const error = row === top ? "the task was canceled" : "the task that caused this one was canceled";
          await store.finish(tx, row, {
            state: "canceled",
            error,
            result: progress.of(row.id)?.partial_result || null,
          });
        }
        return visible(id, caller, tx.sql);
      }),
  };
}
