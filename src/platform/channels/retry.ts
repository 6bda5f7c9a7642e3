import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import type { Base } from "../base.ts";
import { ChannelError, type Failure } from "./adapter.ts";

const BACKOFF: Backoff = { firstMs: 500, longestMs: 30_000 };

export function failureOf(error: unknown): Failure {
  return error instanceof ChannelError ? error.failure : "transient";
}

/** The wait that the platform stated, else one that doubles with each failure in a row. */
export function pauseAfter(error: unknown, earlierFailures: number): number {
  const stated = error instanceof ChannelError ? error.retryAfterMs : 0;
  const growing = backoffMs(BACKOFF, earlierFailures);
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
