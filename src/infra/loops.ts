import { type Clock, timestamp } from "./clock.ts";
import type { Log } from "./log.ts";

export interface Loops {
  /** Runs `work` at `start` and at each interval, never twice at once. The function returned asks for a run soon. */
  every(name: string, intervalMs: number, work: () => Promise<void>): () => void;
  /** Resolves after a run that began after this call. */
  tick(name: string): Promise<void>;
  liveness(): Record<string, { last_tick_at: string; seconds_ago: number }>;
  start(): void;
  stop(): Promise<void>;
}

interface Loop {
  intervalMs: number;
  work: () => Promise<void>;
  lastTickAt: string;
  current: Promise<void>;
  next: Promise<void> | null;
  timer?: Timer;
}

export function createLoops({ clock, log }: { clock: Clock; log: Log }): Loops {
  const loops = new Map<string, Loop>();
  let running = false;

  function tick(name: string): Promise<void> {
    const loop = loops.get(name);
    if (!loop) throw new Error(`no loop is called ${name}`);
    if (loop.next) return loop.next;
    loop.next = loop.current.then(async () => {
      loop.next = null;
      if (!running) return;
      try {
        await loop.work();
        loop.lastTickAt = timestamp(clock);
      } catch (error) {
        log.error("background work failed and will be tried again", { loop: name, error });
      }
    });
    loop.current = loop.next;
    return loop.next;
  }

  return {
    every(name, intervalMs, work) {
      loops.set(name, { intervalMs, work, lastTickAt: timestamp(clock), current: Promise.resolve(), next: null });
      return () => void tick(name);
    },
    tick,
    liveness: () =>
      Object.fromEntries(
        [...loops].map(([name, { lastTickAt }]) => [
          name,
          { last_tick_at: lastTickAt, seconds_ago: Math.floor((clock.now() - Date.parse(lastTickAt)) / 1000) },
        ]),
      ),
    start() {
      running = true;
      for (const [name, loop] of loops) {
        loop.timer = setInterval(() => void tick(name), loop.intervalMs);
        void tick(name);
      }
    },
    async stop() {
      running = false;
      for (const loop of loops.values()) clearInterval(loop.timer);
      await Promise.all([...loops.values()].map((loop) => loop.current));
    },
  };
}
