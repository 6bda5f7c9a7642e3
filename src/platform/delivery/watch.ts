import type { Alarms } from "../../infra/alarms.ts";
import type { Clock } from "../../infra/clock.ts";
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

  return {
    async until(id, done, { timeoutMs, signal } = {}) {
      const { promise, resolve } = Promise.withResolvers<TaskRow | undefined>();
      let latest: TaskRow | undefined;
      const giveUp = (): void => resolve(undefined);
      const watcher = (row?: TaskRow): void => {
        latest = row ?? latest;
        if (!row || done(row)) resolve(row);
      };
      const group = watchers.get(id) ?? new Set();
      watchers.set(id, group.add(watcher));
      const clearAlarm = timeoutMs ? alarms.at(clock.now() + timeoutMs, giveUp) : undefined;
      signal?.addEventListener("abort", giveUp);
      try {
        // Read only now that the watcher is in place, so that no step falls between the two.
        const stored = await store.find(id);
        if (!stored) throw taskNotFound();
        if (done(stored) || stopped || timeoutMs === 0 || signal?.aborted) return stored;
        return (await promise) ?? latest ?? stored;
      } finally {
        clearAlarm?.();
        signal?.removeEventListener("abort", giveUp);
        if (group.delete(watcher) && group.size === 0) watchers.delete(id);
      }
    },
    isWatched: (id) => watchers.has(id),
    stop() {
      stopped = true;
      for (const group of watchers.values()) for (const watcher of group) watcher();
    },
  };
}
