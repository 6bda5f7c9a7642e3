export const DAY_MS = 86_400_000;

export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
}

export const systemClock: Clock = { now: () => Date.now() };

let last = { ms: Number.NaN, text: "" };

/** Times are stored in this form, which sorts as text. */
export function timestamp(clock: Clock, offsetMs = 0): string {
  const ms = clock.now() + offsetMs;
  if (offsetMs !== 0) return new Date(ms).toISOString();
  if (ms !== last.ms) last = { ms, text: new Date(ms).toISOString() };
  return last.text;
}
