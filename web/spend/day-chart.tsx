import { type ReactNode, useState } from "react";
import type { DayUsage, UsageSums } from "../../src/protocol/budget.ts";
import { costInWords, dollars } from "../../src/protocol/spend.ts";
import { compact, count } from "../design/format.ts";

export type Measure = "cost" | "tokens";

export const MEASURES = [
  ["cost", "Cost"],
  ["tokens", "Tokens"],
] as const;

const DAY = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", timeZone: "UTC" });

const dayName = (day?: DayUsage): string => (day ? DAY.format(new Date(day.day)) : "");

export function amountOf(sums: UsageSums, measure: Measure): number {
  return measure === "cost" ? sums.cost_usd : sums.input_tokens + sums.output_tokens;
}

export function priceOf({ cost_usd, unpriced_calls }: UsageSums): string {
  return costInWords(cost_usd, unpriced_calls > 0);
}

/** Work without any price would draw an empty chart of cost. */
export function usualMeasure(total: UsageSums): Measure {
  return total.cost_usd === 0 && total.calls > 0 ? "tokens" : "cost";
}

function describe(sums: UsageSums): string {
  return `${priceOf(sums)} · ${compact(amountOf(sums, "tokens"))} tokens · ${count(sums.calls, "call")}`;
}

/** A round number at or above `amount`, whose half is round too. */
function ceiling(amount: number): number {
  const unit = 10 ** Math.floor(Math.log10(amount));
  return ([1, 2, 4, 6, 8].find((step) => step * unit >= amount) ?? 10) * unit;
}

/** One bar a day. The caption tells of the day under the pointer, and otherwise of the last. */
export function DayChart({ days, measure }: { days: DayUsage[]; measure: Measure }): ReactNode {
  const [pointed, setPointed] = useState<string | null>(null);
  const told = days.find(({ day }) => day === pointed) ?? days.at(-1);
  const top = ceiling(Math.max(measure === "cost" ? 0.02 : 10, ...days.map((day) => amountOf(day, measure))));
  const slot = 100 / days.length;
  return (
    <figure className="day-chart small">
      <figcaption>
        <strong>{dayName(told)}</strong> <span className="faint">{told && describe(told)}</span>
      </figcaption>
      <div className="day-chart-scale figure faint" aria-hidden>
        {[top, top / 2, 0].map((mark) => (
          <span key={mark}>{measure === "cost" ? dollars(mark) : compact(mark)}</span>
        ))}
      </div>
      <svg aria-hidden onPointerLeave={() => setPointed(null)}>
        {["0%", "50%", "100%"].map((y) => (
          <line key={y} x2="100%" y1={y} y2={y} />
        ))}
        {days.map((day, index) => {
          const amount = amountOf(day, measure);
          const height = amount > 0 ? Math.max(1, (100 * amount) / top) : 0;
          return (
            <g key={day.day} onPointerEnter={() => setPointed(day.day)}>
              <rect className="day-slot" x={`${index * slot}%`} width={`${slot}%`} height="100%" />
              <rect
                x={`${(index + 0.18) * slot}%`}
                width={`${slot * 0.64}%`}
                y={`${100 - height}%`}
                height={`${height}%`}
                rx={2}
              />
            </g>
          );
        })}
      </svg>
      <div className="day-chart-days faint" aria-hidden>
        <span>{dayName(days[0])}</span>
        <span>{dayName(days[Math.floor(days.length / 2)])}</span>
        <span>{dayName(days.at(-1))}</span>
      </div>
      <ul className="unseen" aria-label="Days with model calls">
        {days.map((day) => day.calls > 0 && <li key={day.day}>{`${dayName(day)}: ${describe(day)}`}</li>)}
      </ul>
    </figure>
  );
}
