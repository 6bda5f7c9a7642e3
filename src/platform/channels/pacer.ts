import type { Clock } from "../../infra/clock.ts";
import type { Pace } from "./adapter.ts";

const BURST = 5;
const MINUTE_MS = 60_000;

interface Sent {
  /** When the messages so far would have ended, had none been part of a burst. */
  until: number;
  times: number[];
}

/** Counts a message and gives 0 if it may go now; otherwise gives how long to wait before asking again. */
export type Pacer = (channelId: string, chatId: string, pace: Pace | undefined) => number;

/** Each server counts for itself, and forgets at a restart. The platform's own refusal covers the difference. */
export function createPacer(clock: Clock): Pacer {
  /** The longest quiet first. */
  const chats = new Map<string, Sent>();

  return (channelId, chatId, pace) => {
    if (!pace) return 0;
    const now = clock.now();
    for (const [key, { until }] of chats) {
      if (until + MINUTE_MS > now) break;
      chats.delete(key);
    }
    const { everyMs, perMinute } = pace;
    const key = `${channelId} ${chatId}`;
    const { until, times } = chats.get(key) ?? { until: now, times: [] };
    const oldest = perMinute && times.at(-perMinute);
    const waitMs = Math.max(until - (BURST - 1) * everyMs, oldest ? oldest + MINUTE_MS : 0) - now;
    if (waitMs > 0) return waitMs;
    chats.delete(key);
    chats.set(key, {
      until: Math.max(until, now) + everyMs,
      times: perMinute ? [...times, now].slice(-perMinute) : [],
    });
    return 0;
  };
}
