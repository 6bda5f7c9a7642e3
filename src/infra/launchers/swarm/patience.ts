import { type Backoff, backoffMs } from "../../backoff.ts";

const BACKOFF: Backoff = { firstMs: 25, growth: 1.5, longestMs: 250 };

/** Asks until `probe` gives something, or for `limitMs`. Swarm announces no change of a task. */
export async function awaiting<T>(limitMs: number, probe: () => Promise<T | undefined>): Promise<T | undefined> {
  const deadline = performance.now() + limitMs;
  for (let round = 0; ; round++) {
    const found = await probe();
    if (found || performance.now() > deadline) return found;
    await Bun.sleep(backoffMs(BACKOFF, round));
  }
}
