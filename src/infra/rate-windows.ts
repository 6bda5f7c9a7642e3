import type { Clock } from "./clock.ts";
import { type Refusal, tooMany } from "./errors.ts";
import type { Loops } from "./loops.ts";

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

export interface Window {
  count: number;
  /** Hits that `share` has not passed on. */
  unshared: number;
  endsAt: number;
}

export function rateLimitExceeded({ resetIn }: RateWindow): Refusal {
  return tooMany("rate limit exceeded", { retry_after: resetIn });
}

/** Puts the standing in the response's `headers`, and refuses a hit past the limit. */
export function holdToLimit(window: RateWindow, limit: number, headers: Record<string, string>): void {
  headers["x-ratelimit-limit"] = String(limit);
  headers["x-ratelimit-remaining"] = String(Math.max(0, limit - window.count));
  headers["x-ratelimit-reset"] = String(window.resetIn);
  if (window.count > limit) throw rateLimitExceeded(window);
}

interface Deps {
  clock: Clock;
  loops: Loops;
  /** Once a second, merges a window that has new hits with a count kept elsewhere. */
  share?(key: string, window: Window): Promise<void>;
}

export function createRateWindows({ clock, loops, share }: Deps): RateLimiter {
  const windows = new Map<string, Window>();

  loops.every("rate-windows", SHARE_EVERY_MS, async () => {
    const now = clock.now();
    const sharing: Promise<void>[] = [];
    for (const [key, window] of windows) {
      if (window.endsAt <= now) windows.delete(key);
      // A window that is about to end here must not spill into the next one there.
      else if (share && window.unshared > 0 && window.endsAt > now + SHARE_EVERY_MS) sharing.push(share(key, window));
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
