import { type Refusal, tooMany } from "../../infra/errors.ts";
import type { Base } from "../base.ts";

const SHARE_EVERY_MS = 1000;

export interface RateWindow {
  count: number;
  /** Whole seconds until the window ends. */
  resetIn: number;
}

/** Fixed windows, each opened by its first hit. */
export interface RateLimiter {
  hit(key: string, windowSeconds: number): RateWindow;
  peek(key: string): RateWindow;
}

interface Window {
  count: number;
  /** Hits that Redis has not been told of. */
  unshared: number;
  endsAt: number;
}

export function rateLimitExceeded({ resetIn }: RateWindow): Refusal {
  return tooMany("rate limit exceeded", { retry_after: resetIn });
}

/**
 * Counts in memory, so that no request waits for Redis and the limits hold while it is away. Once a second the counts
 * go to Redis, and come back with whatever else it knows of, such as the hits from before a restart.
 */
export function createRateLimiter({
  coordination,
  clock,
  loops,
}: Pick<Base, "coordination" | "clock" | "loops">): RateLimiter {
  const { redis } = coordination;
  const windows = new Map<string, Window>();

  async function share(key: string, window: Window): Promise<void> {
    const name = `molecule:rate:${key}`;
    const hits = window.unshared;
    window.unshared = 0;
    const [total, left] = await Promise.all([redis.incrby(name, hits), redis.pttl(name)]);
    if (left < 0) await redis.pexpire(name, Math.max(1, window.endsAt - clock.now()));
    else window.endsAt = Math.min(window.endsAt, clock.now() + left);
    window.count = Math.max(window.count, total + window.unshared);
  }

  loops.every("rate-windows", SHARE_EVERY_MS, async () => {
    const now = clock.now();
    const sharing: Promise<void>[] = [];
    for (const [key, window] of windows) {
      if (window.endsAt <= now) windows.delete(key);
      // A window that is about to end here must not spill into the next one there.
      else if (window.unshared > 0 && window.endsAt > now + SHARE_EVERY_MS) sharing.push(share(key, window));
    }
    await Promise.allSettled(sharing);
  });

  function current(key: string): Window | undefined {
    const window = windows.get(key);
    return window && window.endsAt > clock.now() ? window : undefined;
  }

  const view = (window: Window | undefined): RateWindow => ({
    count: window?.count ?? 0,
    resetIn: Math.max(1, Math.ceil(((window?.endsAt ?? 0) - clock.now()) / 1000)),
  });

  return {
    hit(key, windowSeconds) {
      const window = current(key) ?? { count: 0, unshared: 0, endsAt: clock.now() + windowSeconds * 1000 };
      windows.set(key, window);
      window.count++;
      window.unshared++;
      return view(window);
    },
    peek: (key) => view(current(key)),
  };
}
