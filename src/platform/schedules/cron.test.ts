import { expect, test } from "bun:test";
import { nextRun } from "./cron.ts";

function runs(cron_expr, timezone, from, count) {
  let at = Date.parse(from);
  return Array.from({ length: count }, () => {
    at = nextRun({ cron_expr, timezone }, at);
    return new Date(at).toISOString().slice(5, 16);
  }).join(" ");
}

const NEW_YORK = "America/New_York";
const SPRING = "2027-03-14T05:00Z";
const AUTUMN = "2027-11-07T04:00Z";

test.each([
  ["30 2 * * *", NEW_YORK, SPRING, "03-14T07:00 03-15T06:30"],
  ["15,45 2 * * *", NEW_YORK, SPRING, "03-14T07:00 03-15T06:15"],
  ["*/20 2 * * *", NEW_YORK, SPRING, "03-14T07:00 03-15T06:00"],
  ["0 2,3 * * *", NEW_YORK, SPRING, "03-14T07:00 03-15T06:00"],
  ["30 * * * *", NEW_YORK, SPRING, "03-14T05:30 03-14T06:30 03-14T07:30"],
  ["30 1 * * *", NEW_YORK, AUTUMN, "11-07T05:30 11-08T06:30"],
  ["30 1,13 * * *", NEW_YORK, AUTUMN, "11-07T05:30 11-07T18:30"],
  ["*/30 1 * * *", NEW_YORK, AUTUMN, "11-07T05:00 11-07T05:30 11-08T06:00"],
  ["0 2 * * *", NEW_YORK, AUTUMN, "11-07T07:00 11-08T07:00"],
  ["30 1 * * *", NEW_YORK, "2027-11-07T06:10Z", "11-08T06:30"],
  ["30 * * * *", NEW_YORK, AUTUMN, "11-07T04:30 11-07T05:30 11-07T06:30 11-07T07:30"],
  ["30 2 * * *", "Europe/Berlin", "2027-03-27T12:00Z", "03-28T01:00 03-29T00:30"],
  ["30 2 * * *", "Europe/Berlin", "2027-10-30T12:00Z", "10-31T00:30 11-01T01:30"],
  ["0 0 * * *", "America/Santiago", "2027-09-04T12:00Z", "09-05T04:00 09-06T03:00"],
  ["15 2 * * *", "Australia/Lord_Howe", "2027-10-02T00:00Z", "10-02T15:30 10-03T15:15"],
])("%s in %s from %s skips no day and doubles no run", (expression, zone, from, expected) => {
  expect(runs(expression, zone, from, expected.split(" ").length)).toBe(expected);
});

test.each([NEW_YORK, "Europe/London", "Australia/Sydney", "Asia/Kathmandu"])(
  "a nightly schedule in %s runs once on each day of a year",
  (timezone) => {
    const dayIn = new Intl.DateTimeFormat("en-CA", { timeZone: timezone });
    for (const cron_expr of ["30 1 * * *", "30 2 * * *"]) {
      const times = [nextRun({ cron_expr, timezone }, Date.parse("2027-01-01"))];
      while (times.length < 366) times.push(nextRun({ cron_expr, timezone }, times.at(-1)));
      expect(new Set(times.map((time) => dayIn.format(time))).size).toBe(366);
      expect(times.at(-1) - times[0]).toBe(365 * 86_400_000);
    }
  },
);

test.each([
  ["0 9 * JAN mon-Fri", "01-01T09:00 01-04T09:00"],
  ["0 0 13 * 5", "01-08T00:00 01-13T00:00 01-15T00:00"],
  ["0 0 * * 7", "01-03T00:00"],
  ["5/30\t8-9  * * *", "01-01T08:05 01-01T08:35 01-01T09:05"],
  ["@daily", "01-02T00:00"],
])("%s is read as cron reads it", (expression, expected) => {
  expect(runs(expression, "UTC", "2027-01-01T00:00Z", expected.split(" ").length)).toBe(expected);
});

test.each([
  ["* * * *", "UTC", "needs five fields"],
  ["* * * * * *", "UTC", "and has 6"],
  ["2027-01-01T00:00:00", "UTC", "needs five fields"],
  ["9:30 * * * *", "UTC", "(9:30) contains illegal characters"],
  ["60 * * * *", "UTC", "a minute is 0 to 59"],
  ["0 0 32 * *", "UTC", "a day of the month is 1 to 31"],
  ["*/0 * * * *", "UTC", "illegal stepping"],
  ["0 0 30 2 *", "UTC", "that date never comes"],
  ["* * * * *", "Mars/Olympus", 'invalid timezone "Mars/Olympus"'],
])("%s in %s is refused with its cause", (cron_expr, timezone, cause) => {
  expect(() => nextRun({ cron_expr, timezone }, Date.now())).toThrow(cause);
});
