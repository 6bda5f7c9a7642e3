import { expect, test } from "bun:test";
import { previewRuns } from "./preview.ts";

test("a preview gives the next three runs across a clock change, or the cause", () => {
  const now = Date.parse("2027-03-27T00:00:00Z");
  expect(previewRuns({ cron_expr: " 0 9 * * * ", timezone: "Europe/Berlin" }, now)).toEqual({
    runs: ["2027-03-27T08:00:00.000Z", "2027-03-28T07:00:00.000Z", "2027-03-29T07:00:00.000Z"],
  });
  expect(previewRuns({ cron_expr: "0 25 * * *" }, now)).toEqual({
    runs: [],
    error: expect.stringContaining("0 to 23"),
  });
});
