import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { badRequest, notFound, tooMany } from "../../infra/errors.ts";
import type { Approval, PendingApproval } from "../../protocol/approval.ts";
import type { Base } from "../base.ts";
import { isOpen } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import { inSteps, whileAny } from "../pruning/steps.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { createWaiting } from "./waiting.ts";

const PAGE = 50;
const MAX_PENDING = 100;
const MAX_TEXT = 10_000;

type Row = Selectable<Tables["approvals"]>;
type Decision = "approved" | "denied";

export interface Asking {
  workspaceId: string;
  action: string;
  reason?: string | null;
  taskId?: string | null;
  context?: Record<string, unknown> | null;
  /** The same key again gives the same approval, decided or not. */
  key?: string;
}

/** Steps that wait for a human. While one is pending, its task shows as `input-required`. */
export interface Approvals {
  request(asking: Asking): Promise<Approval>;
  /** Resolves once it is decided; as it stands if `signal` aborts first. */
  untilDecided(id: string, signal: AbortSignal): Promise<Approval>;
  decide(workspaceId: string, id: string, decision: Decision, by: string): Promise<void>;
  /** Newest first. */
  of(workspaceId: string): Promise<Approval[]>;
  pending(limit?: number): Promise<PendingApproval[]>;
  /** The newest of all workspaces that have been decided. */
  decided(): Promise<PendingApproval[]>;
  /** Oldest first: what a task that starts over has already asked. */
  ofTask(workspaceId: string, taskId: string): Promise<Approval[]>;
  /** `hook` is part of the write in which one is asked for or decided. */
  within(hook: (tx: Tx, approval: Approval) => Promise<void>): void;
}

function toApproval<R extends Row>({ seq: _seq, request_key: _key, context, ...row }: R) {
  return { ...row, context: context === null ? null : JSON.parse(context) };
}

type Deps = Pick<Base, "db" | "clock" | "loops" | "cluster" | "stopping"> & {
  env: Environment;
  events: Events;
  workspaces: Workspaces;
  tasks: Tasks;
};

export function createApprovals(deps: Deps): Approvals {
  const { db, clock, loops, env, events, workspaces, tasks } = deps;
  const lifetimeMs = (environmentReader(env).integer("APPROVAL_TTL_MINUTES", 1, 1e6) ?? 1440) * 60_000;
  const hooks: Parameters<Approvals["within"]>[0][] = [];
  const waitFor = createWaiting(deps);
  const rows = (sql: Sql) => sql.selectFrom("approvals").selectAll("approvals");
  const undecided = (sql: Sql) => rows(sql).where("decided_at", "is", null);
  const named = () =>
    rows(db.read)
      .innerJoin("workspaces", "workspaces.id", "approvals.workspace_id")
      .select("workspaces.name as workspace_name")
      .where("workspaces.status", "!=", "removed")
      .orderBy("approvals.seq", "desc");

  async function markTask(tx: Tx, { workspace_id, task_id }: Row): Promise<void> {
    const task = task_id ? await tasks.store.find(task_id, tx.sql) : undefined;
    if (task?.target_id !== workspace_id || !isOpen(task)) return;
    const own = undecided(tx.sql).where("workspace_id", "=", workspace_id).where("task_id", "=", task.id);
    await tasks.store.awaitApproval(tx, task, (await own.executeTakeFirst()) !== undefined);
  }

  async function settle(tx: Tx, row: Row, decision: Decision, decided_by: string): Promise<void> {
    const outcome = { status: decision, decided_by, decided_at: timestamp(clock) };
    await tx.sql.updateTable("approvals").set(outcome).where("id", "=", row.id).execute();
    const event = decision === "approved" ? "APPROVAL_APPROVED" : "APPROVAL_DENIED";
    await events.emit(tx, event, row.workspace_id, { approval_id: row.id, decision, decided_by });
    await markTask(tx, row);
    for (const hook of hooks) await hook(tx, toApproval({ ...row, ...outcome }));
  }

  const expired = (sql: Sql) =>
    undecided(sql).where("created_at", "<=", timestamp(clock, -lifetimeMs)).limit(PAGE).execute();

  loops.onLeader("approval-expiry", 30_000, () => {
    const denying = whileAny(db.read, expired, async (tx, due) => {
      for (const row of due) await settle(tx, row, "denied", "auto-expired");
    });
    return inSteps(deps, denying);
  });

  // Nobody should be asked to allow a step that can no longer be taken. An agent that has answered in the meantime,
  // as one that polls for its decision does, may still act on it.
  tasks.store.within((tx, task) => {
    if (!task.awaits_approval || isOpen(task) || (task.state === "completed" && task.transport !== "link")) return;
    const own = undecided(tx.sql).where("workspace_id", "=", task.target_id).where("task_id", "=", task.id);
    return own.execute().then(async (moot) => {
      for (const row of moot) await settle(tx, row, "denied", "task-ended");
    });
  });

  async function find(id: string): Promise<Approval> {
    const row = await rows(db.read).where("id", "=", id).executeTakeFirst();
    if (!row) throw notFound("approval not found");
    return toApproval(row);
  }

  return {
    request: ({ workspaceId: workspace_id, action, taskId, context, key, ...asking }) =>
      db.write(async (tx) => {
        const reason = asking.reason ?? "";
        if (action.trim() === "") throw badRequest("action is required");
        if (Math.max(action.length, reason.length) > MAX_TEXT) {
          throw badRequest(`action and reason may have ${MAX_TEXT} characters each`);
        }
        const { parent_id } = await workspaces.require(workspace_id, tx.sql);
        const own = rows(tx.sql).where("workspace_id", "=", workspace_id);
        const earlier = key ? await own.where("request_key", "=", key).executeTakeFirst() : undefined;
        if (earlier) return toApproval(earlier);
        if ((await own.where("decided_at", "is", null).limit(MAX_PENDING).execute()).length >= MAX_PENDING) {
          throw tooMany(`${MAX_PENDING} approvals of this workspace already wait for a decision`);
        }

        const row = await tx.sql
          .insertInto("approvals")
          .values({
            id: crypto.randomUUID(),
            workspace_id,
            task_id: taskId || null,
            request_key: key ?? null,
            action,
            reason,
            context: context ? JSON.stringify(context) : null,
            status: "pending",
            created_at: timestamp(clock),
          })
          .returningAll()
          .executeTakeFirstOrThrow();
        const asked = { approval_id: row.id, action, reason };
        await events.emit(tx, "APPROVAL_REQUESTED", workspace_id, { ...asked, task_id: row.task_id });
        if (parent_id)
          await events.emit(tx, "APPROVAL_ESCALATED", parent_id, { ...asked, from_workspace_id: workspace_id });
        await markTask(tx, row);
        for (const hook of hooks) await hook(tx, toApproval(row));
        return toApproval(row);
      }),

    async untilDecided(id, signal) {
      await waitFor(id, signal);
      return find(id);
    },

    decide: (workspaceId, id, decision, by) =>
      db.write(async (tx) => {
        await workspaces.require(workspaceId, tx.sql);
        const open = undecided(tx.sql).where("created_at", ">", timestamp(clock, -lifetimeMs));
        const row = await open.where("id", "=", id).where("workspace_id", "=", workspaceId).executeTakeFirst();
        if (!row) throw notFound("approval not found or already decided");
        await settle(tx, row, decision, by);
      }),

    async of(workspaceId) {
      await workspaces.require(workspaceId);
      const own = rows(db.read).where("workspace_id", "=", workspaceId);
      return (await own.orderBy("seq", "desc").limit(PAGE).execute()).map(toApproval);
    },

    async pending(limit = PAGE) {
      return (await named().where("decided_at", "is", null).limit(limit).execute()).map(toApproval);
    },

    decided: async () => (await named().where("decided_at", "is not", null).limit(PAGE).execute()).map(toApproval),

    async ofTask(workspaceId, taskId) {
      const own = rows(db.read).where("task_id", "=", taskId).where("workspace_id", "=", workspaceId);
      return (await own.orderBy("seq").limit(PAGE).execute()).map(toApproval);
    },

    within: (hook) => void hooks.push(hook),
  };
}
