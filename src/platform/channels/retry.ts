import type { Base } from "../base.ts";
import { ChannelError, type Failure } from "./adapter.ts";

const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 30_000;

export function failureOf(error: unknown): Failure {
  return error instanceof ChannelError ? error.failure : "transient";
}

/** The wait that the platform stated, else one that doubles with each failure in a row. */
export function pauseAfter(error: unknown, earlierFailures: number): number {
  const stated = error instanceof ChannelError ? error.retryAfterMs : 0;
  const growing = Math.min(FIRST_PAUSE_MS * 2 ** earlierFailures, MAX_PAUSE_MS);
  return stated > 0 && failureOf(error) === "rate" ? stated : Math.max(stated, growing);
}

/** On the injected clock. Ends early when `signal` aborts. */
export function pause(
  { alarms, clock }: Pick<Base, "alarms" | "clock">,
  ms: number,
  signal: AbortSignal,
): Promise<void> {
  return new Promise((resolve) => {
    const clear = alarms.at(clock.now() + ms, end);
    function end(): void {
      clear();
      signal.removeEventListener("abort", end);
      resolve();
    }
    signal.addEventListener("abort", end);
    if (signal.aborted) end();
  });
}
