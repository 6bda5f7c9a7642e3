import { type Clock, timestamp } from "./clock.ts";
import { alone, type Cluster } from "./cluster.ts";
import type { Log } from "./log.ts";

export interface Loops {
  /** Runs `work` at `start` and at each interval, never twice at once. The function returned asks for a run soon. */
  every(name: string, intervalMs: number, work: () => Promise<void>): () => void;
  /** The same on the leading server alone, where it also runs when the lead begins. Any server may ask for a run. */
  onLeader(name: string, intervalMs: number, work: () => Promise<void>): () => void;
  /** Resolves after a run that began after this call. */
  tick(name: string): Promise<void>;
  liveness(): Record<string, { last_tick_at: string; seconds_ago: number }>;
  start(cluster?: Cluster): void;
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
  /** For each of the leader's loops, the way to wake it from another server. */
  const signals = new Map<string, () => void>();
  let cluster = alone;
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

  const every: Loops["every"] = (name, intervalMs, work) => {
    loops.set(name, { intervalMs, work, lastTickAt: timestamp(clock), current: Promise.resolve(), next: null });
    return () => void tick(name);
  };

  return {
    every,
    onLeader(name, intervalMs, work) {
      const wake = every(name, intervalMs, async () => (cluster.leads() ? work() : undefined));
      signals.set(name, wake);
      return () => (cluster.leads() ? wake() : signals.get(name)?.());
    },
    tick,
    liveness: () =>
      Object.fromEntries(
        [...loops].map(([name, { lastTickAt }]) => [
          name,
          { last_tick_at: lastTickAt, seconds_ago: Math.floor((clock.now() - Date.parse(lastTickAt)) / 1000) },
        ]),
      ),
    start(among = alone) {
      cluster = among;
      for (const [name, wake] of signals) {
        signals.set(name, cluster.signal(`loop ${name}`, wake));
        cluster.onLeadChange(wake);
      }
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
