import { expect, test } from "bun:test";
import { retryDelay } from "./upstream.ts";

const NOW = Date.parse("2030-01-01T00:00:00Z");

test.each([
  [{ "retry-after": "7" }, 7000],
  [{ "retry-after": "0.5" }, 500],
  [{ "retry-after": "7", "retry-after-ms": "250" }, 250],
  [{ "retry-after": "Tue, 01 Jan 2030 00:00:12 GMT" }, 12_000],
])("%j means a wait of %d ms", (headers, ms) => expect(retryDelay(3, new Headers(headers), NOW)).toBe(ms));

test.each(["", "-5", "soon", "Mon, 01 Jan 2029 00:00:00 GMT"])("with Retry-After %j the wait doubles", (value) => {
  const headers = new Headers({ "retry-after": value });
  expect(retryDelay(0, headers, NOW)).toBeWithin(250, 500);
  expect(retryDelay(3, headers, NOW)).toBeWithin(2000, 4000);
});
