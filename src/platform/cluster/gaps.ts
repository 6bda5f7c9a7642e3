import type { Log } from "../../infra/log.ts";

/** Whether this server may have missed a change, and those who must then read it from SQL. */
export interface Gaps {
  note(): void;
  onGap(listener: () => unknown): void;
  /** Calls the listeners if there has been a gap, unless they are still at work. */
  catchUp(): void;
}

export function createGaps(log: Log): Gaps {
  const listeners: (() => unknown)[] = [];
  let missed = false;
  let catchingUp = false;

  async function catchUp(): Promise<void> {
    [missed, catchingUp] = [false, true];
    for (const outcome of await Promise.allSettled(listeners.map((listener) => Promise.try(listener)))) {
      if (outcome.status === "fulfilled") continue;
      log.warn("could not catch up from the database, and will try again", { error: outcome.reason });
      missed = true;
    }
    catchingUp = false;
  }

  return {
    note() {
      missed = true;
    },
    onGap: (listener) => void listeners.push(listener),
    catchUp: () => void (missed && !catchingUp && catchUp()),
  };
}
