import { SEAT_TIMEOUT_MS, type Seat } from "../../infra/database/seat.ts";
import type { Log } from "../../infra/log.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Gaps } from "./gaps.ts";

const BEAT_MS = 500;
/** Runs out before Postgres would give a silent leader's lock to another. */
const LEASE_MS = SEAT_TIMEOUT_MS - 5000;

/** Keeps the seat, and with it the lead. It goes by real time, as Postgres does. */
export interface Lease {
  leads(): boolean;
  onLeadChange(listener: () => void): void;
  /** Resolves after a beat that began after this call. The first starts the regular ones. */
  beat(): Promise<void>;
  stop(): Promise<void>;
}

interface Deps {
  seat: Seat;
  log: Log;
  gaps: Gaps;
  /** Runs at each beat, is told how long the seat has been held without a break, and says whether this server leads. */
  check(heldMs: number): Promise<boolean>;
}

export function keepLease({ seat, log, gaps, check }: Deps): Lease {
  const listeners: (() => void)[] = [];
  let leading = false;
  let renewedAt = 0;
  let heldSince: number | undefined;
  let lastCause = "";
  let current = Promise.resolve();
  let timer: Timer | undefined;
  let stopped = false;

  function setLeading(next: boolean): void {
    if (next === leading) return;
    leading = next;
    for (const listener of listeners) {
      Promise.try(listener).catch((error: unknown) => log.error("a reaction to a change of leader failed", { error }));
    }
  }

  seat.onLost(() => {
    heldSince = undefined;
    // A commit whose answer was lost may have gone through, with none of its reactions.
    gaps.note();
    setLeading(false);
  });

  async function renew(): Promise<void> {
    if (stopped) return;
    const began = performance.now();
    try {
      await seat.hold();
      heldSince ??= performance.now();
      const leads = await check(performance.now() - heldSince);
      renewedAt = began;
      setLeading(leads && heldSince !== undefined);
      gaps.catchUp();
      if (lastCause) log.info("the database answers again");
      lastCause = "";
    } catch (error) {
      const cause = messageOf(error);
      if (cause !== lastCause) log.warn("background work waits for the database", { cause });
      lastCause = cause;
    }
    clearTimeout(timer);
    if (!stopped) timer = setTimeout(beat, BEAT_MS);
  }

  function beat(): Promise<void> {
    current = current.then(renew);
    return current;
  }

  return {
    beat,
    leads: () => leading && performance.now() - renewedAt < LEASE_MS,
    onLeadChange: (listener) => void listeners.push(listener),
    async stop() {
      stopped = true;
      clearTimeout(timer);
      await current;
    },
  };
}
