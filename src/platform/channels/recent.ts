import type { Clock } from "../../infra/clock.ts";

const MAX_SKEW_MS = 5 * 60_000;

/** Whether a webhook's signed time, in seconds, is too near to be that of a replay. */
export function isRecent(seconds: string, clock: Clock): boolean {
  return /^\d+$/.test(seconds) && Math.abs(clock.now() - Number(seconds) * 1000) <= MAX_SKEW_MS;
}
