const LOOK_EVERY_MS = 5000;
const GROWTH = 1.02;
/** A collection stops everything, so the next one waits this many times the processor time that it took. */
const REST_FACTOR = 200;

/**
 * The engine collects its old objects so seldom that under a light load the process swells by a fifth and falls back
 * minutes later. This asks for a full collection once it has grown by a fiftieth, in at most 0.5% of the time.
 */
export function keepMemoryLevel(): void {
  let level = process.memoryUsage.rss();
  let notBefore = 0;

  setInterval(() => {
    const resident = process.memoryUsage.rss();
    // Freed pages go back to the system only some time after a collection.
    level = Math.min(level, resident);
    if (resident < level * GROWTH || performance.now() < notBefore) return;
    const before = process.cpuUsage();
    Bun.gc(true);
    const { user, system } = process.cpuUsage(before);
    level = process.memoryUsage.rss();
    notBefore = performance.now() + ((user + system) / 1000) * REST_FACTOR;
  }, LOOK_EVERY_MS).unref();
}
