import { Cron, CronPattern } from "croner";
import { DAY_MS } from "../../infra/clock.ts";
import { badRequest } from "../../infra/errors.ts";
import { messageOf, truncate } from "../../protocol/values.ts";

const MINUTE_MS = 60_000;
const MAX_EXPRESSION = 256;
const SYNTAX = { mode: "5-part", sloppyRanges: true } as const;
const RANGES: Record<string, string> = {
  minute: "a minute is 0 to 59",
  hour: "an hour is 0 to 23",
  day: "a day of the month is 1 to 31",
  month: "a month is 1 to 12",
  dayOfWeek: "a weekday is 0 to 7",
};

export interface Timing {
  cron_expr: string;
  timezone: string;
}

/** Reads an instant off a zone's clocks, and gives that reading as if it were UTC. */
type WallClock = (ms: number) => number;

/**
 * The first run after `afterMs`; 400 for a bad expression or zone. A time that a clock change skips runs at the change,
 * and one that occurs twice runs the first time. An expression for every hour follows elapsed time instead.
 */
export function nextRun({ cron_expr, timezone }: Timing, afterMs: number): number {
  const wall = wallClock(timezone);
  const everyHour = parse(cron_expr).hour.every(Boolean);
  const cron = new Cron(cron_expr, { ...SYNTAX, ...(everyHour ? { timezone } : { utcOffset: 0 }) });
  const following = (ms: number): number => {
    const next = cron.nextRun(new Date(ms));
    if (!next) throw invalid(cron_expr, "that date never comes");
    return next.getTime();
  };
  if (everyHour) return following(afterMs);

  // Given the zone, croner drops `*/20 2 * * *` on the spring night and doubles `*/30 1 * * *` on the autumn night.
  for (let reading = following(wall(afterMs)); ; reading = following(reading)) {
    const instant = firstInstant(wall, reading);
    if (instant > afterMs) return instant;
  }
}

/** The first instant at which the clocks show `reading`, or jump past it. */
function firstInstant(wall: WallClock, reading: number): number {
  const byOffsetAt = (ms: number): number => reading - (wall(ms) - ms);
  let instant = Math.min(byOffsetAt(reading - DAY_MS), byOffsetAt(reading + DAY_MS));
  while (wall(instant) < reading) instant += MINUTE_MS;
  return instant;
}

function wallClock(timeZone: string): WallClock {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw badRequest(`invalid timezone ${quoted(timeZone)}: use an IANA name such as Europe/Berlin`);
  }
  return (ms) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(ms)) ?? [];
    return ms + (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
  };
}

function parse(expression: string): CronPattern {
  if (expression.length > MAX_EXPRESSION) throw invalid(expression, `it is longer than ${MAX_EXPRESSION} characters`);
  const fields = expression.split(/\s+/).length;
  if (fields !== 5 && !/^@(yearly|annually|monthly|weekly|daily|midnight|hourly)$/i.test(expression)) {
    throw invalid(expression, `it needs five fields (minute, hour, day, month, weekday), and has ${fields}`);
  }
  try {
    return new CronPattern(expression, undefined, SYNTAX);
  } catch (error) {
    // Croner counts days, months and fields from its own zero, so its numbers would mislead.
    const words = messageOf(error).replace(/^CronPattern: (Syntax error, )?(configuration entry \w+ )?/, "");
    throw invalid(expression, RANGES[/^Invalid value for (\w+)/.exec(words)?.[1] ?? ""] ?? words);
  }
}

function invalid(expression: string, cause: string): Error {
  return badRequest(`invalid cron expression ${quoted(expression)}: ${cause}`);
}

function quoted(text: string): string {
  return JSON.stringify(truncate(text, 100));
}
