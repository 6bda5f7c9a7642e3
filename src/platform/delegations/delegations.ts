import type { Clock } from "../../infra/clock.ts";
import type { Database } from "../../infra/database/database.ts";
import { badRequest, notFound, Refusal } from "../../infra/errors.ts";
import type { DelegationStatus } from "../../protocol/activity.ts";
import type { TaskState } from "../../protocol/task.ts";
import type { ActivityLog } from "../activity/log.ts";
import { textLetter } from "../delivery/envelope.ts";
import type { TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { createLedger, type Delegation } from "./ledger.ts";

const STATUS_OF: Record<TaskState, DelegationStatus> = {
  submitted: "queued",
  working: "dispatched",
  "input-required": "dispatched",
  completed: "completed",
  failed: "failed",
  canceled: "failed",
};

export interface Delegating {
  sourceId: string;
  targetId: string;
  text: string;
  /** The same source, target and key again is the same delegation, unless that one failed. */
  key?: string | null;
  /** The source's task that causes it; inferred when left out. */
  parentId?: string;
}

/** A refused delegation is on record as failed, and has `refusal` in place of a task. */
export type Delegated = { delegation: Delegation; repeated: boolean } & (
  | { task: TaskRow | undefined; refusal?: undefined }
  | { task?: undefined; refusal: Refusal }
);

/** Work handed to a peer in the background, tracked on the sender's side. */
export interface Delegations {
  start(request: Delegating): Promise<Delegated>;
  /** For an agent that sends the message by itself. */
  record(request: Delegating, id: string): Promise<void>;
  end(sourceId: string, id: string, status: "completed" | "failed", text: string): Promise<void>;
  find(sourceId: string, id: string): Promise<Delegation | undefined>;
  /** What a delegation ended with; nothing while it is open. */
  outcomeOf(delegation: Delegation): Promise<{ result?: string; error?: string }>;
  /** The tasks of the newest 50, newest first. */
  tasksOf(sourceId: string): Promise<TaskRow[]>;
}

interface Deps {
  db: Database;
  clock: Clock;
  events: Events;
  workspaces: Workspaces;
  activityLog: ActivityLog;
  tasks: Tasks;
}

export function createDelegations(deps: Deps): Delegations {
  const { db, workspaces, tasks } = deps;
  const ledger = createLedger(deps);

  tasks.store.within((tx, task) => {
    if (!task.delegation_id) return undefined;
    const text = (task.state === "completed" ? task.result : task.error) ?? "";
    return ledger
      .find(tx.sql, { source_id: task.source, id: task.delegation_id })
      .then((delegation) => delegation && ledger.advance(tx, delegation, STATUS_OF[task.state], text, task.id));
  });

  return {
    start: ({ sourceId: source_id, targetId: target_id, text, key, parentId }) =>
      db.write(async (tx): Promise<Delegated> => {
        if (source_id === target_id) throw badRequest("self-delegation not permitted");
        await workspaces.require(source_id, tx.sql);
        const idempotency_key = key || null;
        const earlier = key && (await ledger.find(tx.sql, { source_id, target_id, idempotency_key }));
        if (earlier) {
          return { delegation: earlier, repeated: true, task: await tasks.store.find(earlier.task_id ?? "", tx.sql) };
        }

        const id = Bun.randomUUIDv7();
        const delegation = await ledger.open(
          tx,
          { id, source_id, target_id, idempotency_key, status: "pending" },
          text,
        );
        const { envelope } = textLetter(text, { messageId: id, metadata: { delegation_id: id } });
        const submission = { envelope, repeatable: false, source: source_id, targetId: target_id, parentId };
        try {
          return { delegation, repeated: false, task: await tasks.admit(tx, { ...submission, delegationId: id }) };
        } catch (refusal) {
          if (!(refusal instanceof Refusal)) throw refusal;
          await ledger.advance(tx, delegation, "failed", refusal.message);
          return { delegation, repeated: false, refusal };
        }
      }),

    record: ({ sourceId: source_id, targetId: target_id, text }, id) =>
      db.write(async (tx) => {
        await workspaces.require(source_id, tx.sql);
        if (await ledger.find(tx.sql, { source_id, id })) return;
        await ledger.open(tx, { id, source_id, target_id, idempotency_key: null, status: "dispatched" }, text);
      }),

    end: (source_id, id, status, text) =>
      db.write(async (tx) => {
        const delegation = await ledger.find(tx.sql, { source_id, id });
        if (!delegation) throw notFound("delegation not found");
        await ledger.advance(tx, delegation, status, text);
      }),

    find: (source_id, id) => ledger.find(db.read, { source_id, id }),

    async outcomeOf({ status, task_id, activity_id }) {
      const task = task_id ? await tasks.store.find(task_id) : undefined;
      if (status === "completed") return { result: task?.result ?? undefined };
      if (status !== "failed") return {};
      // One that was refused or only recorded has no task.
      const logged = db.read.selectFrom("activity").select("error_detail").where("id", "=", activity_id);
      return { error: task?.error ?? (await logged.executeTakeFirst())?.error_detail ?? undefined };
    },

    // The ids that the server gives sort by time.
    tasksOf: (sourceId) =>
      db.read
        .selectFrom("delegations")
        .innerJoin("tasks", "tasks.id", "delegations.task_id")
        .selectAll("tasks")
        .where("delegations.source_id", "=", sourceId)
        .orderBy("delegations.id", "desc")
        .limit(50)
        .execute(),
  };
}
