import type { Alarms } from "../../infra/alarms.ts";
import type { Clock } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { notFound } from "../../infra/errors.ts";
import type { TaskRow } from "./row.ts";
import type { TaskStore } from "./store.ts";

export interface Patience {
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface Watch {
  /** The task once it is `done`; or as it stands when patience ends or the server stops. */
  until(id: string, done: (row: TaskRow) => boolean, patience?: Patience): Promise<TaskRow>;
  /** The same for a task that the write has in hand, without reading it again. Wait for it outside the write. */
  follow(tx: Tx, task: TaskRow, done: (row: TaskRow) => boolean, patience?: Patience): Promise<TaskRow>;
  isWatched(id: string): boolean;
  /** Answers everyone who waits, now and from now on. */
  stop(): void;
}

export function taskNotFound(): Error {
  return notFound("task not found");
}

export function createWatch({ store, alarms, clock }: { store: TaskStore; alarms: Alarms; clock: Clock }): Watch {
  /** A watcher that is called without a row gives up. */
  const watchers = new Map<string, Set<(row?: TaskRow) => void>>();
  let stopped = false;

  store.after((row) => {
    for (const watcher of watchers.get(row.id) ?? []) watcher(row);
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

    function watcher(row?: TaskRow): void {
      latest = row ?? latest;
      impatient ||= !row;
      if (latest && (impatient || done(latest))) end();
    }

    function end(): void {
      clearAlarm?.();
      signal?.removeEventListener("abort", giveUp);
      if (group.delete(watcher) && group.size === 0) watchers.delete(id);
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
      return (await promise) ?? Promise.reject(taskNotFound());
    },

    isWatched: (id) => watchers.has(id),
    stop() {
      stopped = true;
      for (const group of watchers.values()) for (const watcher of group) watcher();
    },
  };
}
