import type { ReactNode } from "react";
import { createStore, useSelected } from "../state/store.ts";

const TICK_MS = 15_000;
const UNITS = [
  ["year", 31_536_000],
  ["month", 2_592_000],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;
const RELATIVE = new Intl.RelativeTimeFormat("en", { style: "narrow" });
const EXACT = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "long" });

const tick = createStore(null);
setInterval(() => tick.set(null), TICK_MS);

function relative(at: string): string {
  const seconds = (Date.parse(at) - Date.now()) / 1000;
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length);
  if (unit) return RELATIVE.format(Math.round(seconds / unit[1]), unit[0]);
  return seconds > 5 ? "in under a minute" : "just now";
}

/** "5m ago" or "in 2h", kept current, with the exact time on hover. */
export function RelativeTime({ at }: { at: string }): ReactNode {
  return (
    <time dateTime={at} title={EXACT.format(new Date(at))}>
      {useSelected(tick, () => relative(at))}
    </time>
  );
}
