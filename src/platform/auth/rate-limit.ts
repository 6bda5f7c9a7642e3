import { createRateWindows, type RateLimiter, type Window } from "../../infra/rate-windows.ts";
import type { Base } from "../base.ts";

/**
 * Counts in memory, so that no request waits for Redis and the limits hold while it is away. Once a second the counts
 * go to Redis, and come back with whatever else it knows of, such as the hits from before a restart.
 */
export function createRateLimiter({
  coordination,
  clock,
  loops,
}: Pick<Base, "coordination" | "clock" | "loops">): RateLimiter {
  async function share(key: string, window: Window): Promise<void> {
    const redis = await coordination.client();
    const name = `molecule:rate:${key}`;
    const hits = window.unshared;
    window.unshared = 0;
    const [total, left] = await Promise.all([redis.incrby(name, hits), redis.pttl(name)]);
    if (left < 0) await redis.pexpire(name, Math.max(1, window.endsAt - clock.now()));
    else window.endsAt = Math.min(window.endsAt, clock.now() + left);
    window.count = Math.max(window.count, total + window.unshared);
  }

  return createRateWindows({ clock, loops, share });
}
