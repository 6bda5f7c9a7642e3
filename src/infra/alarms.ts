import type { Clock } from "./clock.ts";
import type { Log } from "./log.ts";
import type { Loops } from "./loops.ts";

const PRECISION_MS = 500;

/** Timers on the injected clock that cost one map entry each, for limits that are set often and seldom reached. */
export interface Alarms {
  /** Returns the function that clears it. */
  at(dueMs: number, ring: () => unknown): () => void;
}

export function createAlarms({ clock, loops, log }: { clock: Clock; loops: Loops; log: Log }): Alarms {
  const pending = new Set<{ dueMs: number; ring: () => unknown }>();

  loops.every("alarms", PRECISION_MS, async () => {
    const now = clock.now();
    for (const alarm of [...pending]) {
      if (alarm.dueMs > now || !pending.delete(alarm)) continue;
      Promise.try(alarm.ring).catch((error: unknown) => log.error("timed work failed", { error }));
    }
  });

  return {
    at(dueMs, ring) {
      const alarm = { dueMs, ring };
      pending.add(alarm);
      return () => void pending.delete(alarm);
    },
  };
}
