import { expect, test } from "bun:test";
import { createPacer } from "./pacer.ts";

test("after a burst of five a chat gets a message a second, a group twenty a minute, and a quiet one starts anew", () => {
  let now = 1e12;
  const pacer = createPacer({ now: () => now });
  function seconds(chat, pace, count) {
    const began = now;
    return Array.from({ length: count }, () => {
      for (let wait = pacer("channel", chat, pace); wait > 0; wait = pacer("channel", chat, pace)) now += wait;
      return (now - began) / 1000;
    });
  }
  expect(seconds("a", { everyMs: 1000 }, 8)).toEqual([0, 0, 0, 0, 0, 1, 2, 3]);
  expect(seconds("b", { everyMs: 1000, perMinute: 20 }, 26).slice(18)).toEqual([14, 15, 60, 60, 60, 60, 60, 61]);
  expect(seconds("a", { everyMs: 1000 }, 6)).toEqual([0, 0, 0, 0, 0, 1]);
  expect(seconds("a", undefined, 6)).toEqual([0, 0, 0, 0, 0, 0]);
});
