const LONGEST_PAUSE_MS = 250;

/** Asks until `probe` gives something, or for `limitMs`. Swarm announces no change of a task. */
export async function awaiting<T>(limitMs: number, probe: () => Promise<T | undefined>): Promise<T | undefined> {
  const deadline = performance.now() + limitMs;
  for (let pause = 25; ; pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS)) {
    const found = await probe();
    if (found || performance.now() > deadline) return found;
    await Bun.sleep(pause);
  }
}
