import { expect, test } from "bun:test";
import { instant } from "./instant.ts";

test.each([
  "2030-01-31T09:00:00Z",
  "2030-01-31t09:00:00.000z",
  "2030-01-31 10:00:00+01:00",
  "2030-01-31T10:00:00 01:00",
  "2030-01-31T08:00:00-0100",
])("%s is read as nine o'clock UTC", (text) => {
  expect(instant("from", text)).toBe("2030-01-31T09:00:00.000Z");
});

test.each(["2030-02-30T09:00:00Z", "2030-13-01T09:00:00Z", "9999-12-31T23:59:59-01:00", "2030-01-31T09:00:00", "1"])(
  "%s is refused, and not taken for another time",
  (text) => {
    expect(() => instant("from", text)).toThrow("from must be an RFC 3339 time");
  },
);
