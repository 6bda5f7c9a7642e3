import type { Tx } from "../../infra/database/database.ts";
import { conflict } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isOpen, type TaskRow } from "./row.ts";
import type { Outcome, TaskStore } from "./store.ts";
import { taskNotFound } from "./watch.ts";

const PAGE = 100;

/** The tasks of agents that fetch their messages. Such a task is `submitted` until the agent answers it. */
export interface Inbox {
  /** The oldest unanswered tasks; with none, waits until one comes or `signal` aborts. Reading consumes nothing. */
  read(workspaceId: string, signal: AbortSignal): Promise<TaskRow[]>;
  reply(workspaceId: string, taskId: string, outcome: Outcome): Promise<TaskRow>;
  /**
   * Completes the task that a poll agent's message to `recipient` answers: the one that `about` names by its task or
   * delegation id; without a name, the oldest delegation, else the oldest task. Undefined if it answers none.
   */
  takeAsAnswer(
    tx: Tx,
    agent: WorkspaceRow,
    recipient: string,
    text: string,
    about?: string,
  ): Promise<TaskRow | undefined>;
}

type Deps = Pick<Base, "db" | "cluster"> & { store: TaskStore; events: Events };

export function createInbox({ db, cluster, store, events }: Deps): Inbox {
  const readers = new Map<string, Set<() => void>>();

  function wakeReaders(workspaceId: string): void {
    for (const wake of readers.get(workspaceId) ?? []) wake();
  }

  store.after((row) => row.transport === "poll" && isOpen(row) && wakeReaders(row.target_id));
  events.elsewhere(
    ["TASK_STATE"],
    ({ payload: { task } }) => task.state === "submitted" && wakeReaders(task.target_id),
  );
  cluster.onGap(async () => {
    for (const id of readers.size > 0 ? await store.awaitedTargets("poll") : []) wakeReaders(id);
  });

  return {
    async read(workspaceId, signal) {
      const unanswered = async (): Promise<TaskRow[]> =>
        (await store.open(workspaceId, "submitted", PAGE)).filter((row) => row.transport === "poll");
      let woken: PromiseWithResolvers<void>;
      const wake = (): void => woken.resolve();
      const group = readers.get(workspaceId) ?? new Set();
      readers.set(workspaceId, group.add(wake));
      signal.addEventListener("abort", wake);
      try {
        for (;;) {
          woken = Promise.withResolvers();
          const waiting = await unanswered();
          if (waiting.length > 0 || signal.aborted) return waiting;
          await woken.promise;
        }
      } finally {
        signal.removeEventListener("abort", wake);
        if (group.delete(wake) && group.size === 0) readers.delete(workspaceId);
      }
    },

    reply: (workspaceId, taskId, outcome) =>
      db.write(async (tx) => {
        const row = await store.find(taskId, tx.sql);
        if (row?.target_id !== workspaceId) throw taskNotFound();
        if (row.transport !== "poll") throw conflict(`this task is answered over its ${row.transport} connection`);
        // A second answer changes nothing, so that an agent may repeat one whose response it missed.
        return (await store.finish(tx, row, outcome)) ?? row;
      }),

    async takeAsAnswer(tx, agent, recipient, result, about) {
      if (agent.delivery_mode !== "poll" || agent.id === recipient) return undefined;
      if ((await store.open(agent.id, "submitted", 1, tx.sql)).length === 0) return undefined;
      const open = tx.sql
        .selectFrom("tasks")
        .selectAll()
        .where((row) => row.and({ target_id: agent.id, state: "submitted", finished_at: null, source: recipient }))
        .orderBy("seq")
        .limit(1);
      const task = about
        ? await open.where((row) => row.or({ id: about, delegation_id: about, message_id: about })).executeTakeFirst()
        : ((await open.where("delegation_id", "is not", null).executeTakeFirst()) ??
          (await open.where("is_answer", "=", 0).executeTakeFirst()));
      return task && store.finish(tx, task, { state: "completed", result });
    },
  };
}
