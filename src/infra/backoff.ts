export interface Backoff {
  firstMs: number;
  /** By which each pause is longer than the last; 2 unless given. */
  growth?: number;
  longestMs?: number;
  /** Takes up to half off at random, so that those who failed together do not try again in step. */
  spread?: boolean;
}

/** The pause before the next try, after `earlier` pauses in a row. */
export function backoffMs({ firstMs, growth = 2, longestMs = Infinity, spread }: Backoff, earlier: number): number {
  const pause = Math.min(firstMs * growth ** earlier, longestMs);
  return spread ? pause * (0.5 + Math.random() / 2) : pause;
}
