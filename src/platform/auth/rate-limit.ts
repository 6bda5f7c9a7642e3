import { type Refusal, tooMany } from "../../infra/errors.ts";
import type { Base } from "../base.ts";

export interface RateWindow {
  count: number;
  /** Whole seconds until the window ends. */
  resetIn: number;
}

/** Fixed windows, each opened by its first hit. */
export interface RateLimiter {
  hit(key: string, windowSeconds: number): Promise<RateWindow>;
  peek(key: string): Promise<RateWindow>;
}

export function rateLimitExceeded({ resetIn }: RateWindow): Refusal {
  return tooMany("rate limit exceeded", { retry_after: resetIn });
}

export function createRateLimiter({ coordination: { redis } }: Pick<Base, "coordination">): RateLimiter {
  // Losing Redis must not take the API with it: callers are still authenticated, just not counted.
  const uncounted = (): RateWindow => ({ count: 0, resetIn: 1 });
  const seconds = (ms: number): number => Math.max(1, Math.ceil(ms / 1000));

  async function hit(key: string, windowSeconds: number): Promise<RateWindow> {
    const [count, left] = await Promise.all([redis.incr(key), redis.pttl(key)]);
    if (left >= 0) return { count, resetIn: seconds(left) };
    await redis.expire(key, windowSeconds);
    return { count, resetIn: windowSeconds };
  }

  async function peek(key: string): Promise<RateWindow> {
    const [count, left] = await Promise.all([redis.get(key), redis.pttl(key)]);
    return { count: Number(count), resetIn: seconds(left) };
  }

  return {
    hit: (key, windowSeconds) => hit(`molecule:rate:${key}`, windowSeconds).catch(uncounted),
    peek: (key) => peek(`molecule:rate:${key}`).catch(uncounted),
  };
}
