import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { notFound } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { TaskRow } from "./row.ts";
import { refused, type TaskStore } from "./store.ts";

export interface Patience {
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface Watch {
  /** The task once it is `done`; or as it stands when patience ends or the server stops. */
  until(id: string, done: (row: TaskRow) => boolean, patience?: Patience): Promise<TaskRow>;
  /** The same for a task that the write has in hand, without reading it again. Wait for it outside the write. */
  follow(tx: Tx, task: TaskRow, done: (row: TaskRow) => boolean, patience?: Patience): Promise<TaskRow>;
  /** On any server, for a task of a poll agent. */
  isWatched(id: string): boolean;
  /** Answers everyone who waits, now and from now on. */
  stop(): void;
}

export function taskNotFound(): Error {
  return notFound("task not found");
}

/** Called without a row, it gives up; or, if the task was purged before this server could read its end, takes that for its end. */
type Watcher = (row?: TaskRow, purged?: boolean) => void;

type Deps = Pick<Base, "alarms" | "clock" | "cluster" | "persist"> & { store: TaskStore; events: Events };

export function createWatch({ store, events, alarms, clock, cluster, persist }: Deps): Watch {
  const watchers = new Map<string, Set<Watcher>>();
  /** Errs towards "not watched", by which an answer is delivered twice and not never. */
  const watchedElsewhere = new Set<string>();
  const tellOthers = cluster.topic("watch", ([id, watched]: [string, boolean]) =>
    watched ? watchedElsewhere.add(id) : watchedElsewhere.delete(id),
  );
  let stopped = false;

  function show(row: TaskRow): void {
    for (const watcher of watchers.get(row.id) ?? []) watcher(row);
  }

  async function lookAgain(id: string): Promise<void> {
    if (!watchers.has(id)) return;
    const row = await store.find(id);
    if (row) return show(row);
    for (const watcher of watchers.get(id) ?? []) watcher(undefined, true);
  }

  store.after(show);
  events.elsewhere(["TASK_STATE"], ({ payload: { task } }) => void persist.read(() => lookAgain(task.id)));
  cluster.onGap(async () => {
    watchedElsewhere.clear();
    for (const id of [...watchers.keys()]) await lookAgain(id);
  });

  /** Gives the function that takes the task as it first stands; without one, the watch ends. */
  function watch<Row extends TaskRow | undefined>(
    id: string,
    done: (row: TaskRow) => boolean,
    { timeoutMs, signal }: Patience = {},
    resolve: (row: Row) => void,
  ): (first: Row) => void {
    let latest: TaskRow | undefined;
    let impatient = stopped || timeoutMs === 0 || signal?.aborted;
    const giveUp = (): void => watcher();
    const clearAlarm = timeoutMs ? alarms.at(clock.now() + timeoutMs, giveUp) : undefined;
    const group = watchers.get(id) ?? new Set();

    function watcher(row?: TaskRow, purged?: boolean): void {
      if (purged && latest)
        latest = { ...latest, ...refused(notFound("workspace was removed")), finished_at: timestamp(clock) };
      latest = row ?? latest;
      impatient ||= !row;
      if (latest && (impatient || done(latest))) end();
    }

    function end(): void {
      clearAlarm?.();
      signal?.removeEventListener("abort", giveUp);
      if (group.delete(watcher) && group.size === 0) {
        watchers.delete(id);
        if (latest?.transport === "poll") tellOthers([id, false]);
      }
      resolve(latest as Row);
    }

    watchers.set(id, group.add(watcher));
    signal?.addEventListener("abort", giveUp);
    return (first) => (first ? watcher(latest ?? first) : end());
  }

  return {
    follow: (tx, task, done, patience) =>
      new Promise((resolve) => tx.afterCommit(() => watch<TaskRow>(task.id, done, patience, resolve)(task))),

    async until(id, done, patience) {
      const { promise, resolve } = Promise.withResolvers<TaskRow | undefined>();
      // In place before the read, so that no step falls between the two.
      const see = watch(id, done, patience, resolve);
      let stored: TaskRow | undefined;
      try {
        stored = await store.find(id);
      } finally {
        see(stored);
      }
      if (stored?.transport === "poll" && watchers.has(id)) tellOthers([id, true]);
      return (await promise) ?? Promise.reject(taskNotFound());
    },

    isWatched: (id) => watchers.has(id) || watchedElsewhere.has(id),
    stop() {
      stopped = true;
      for (const group of watchers.values()) for (const watcher of group) watcher();
    },
  };
}
