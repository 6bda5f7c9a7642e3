import { test } from "bun:test";

const ROUND_MS = 120_000;

/** Collects tests that must not overlap. `lane.of(prefix)` stands in for `test`. */
export function createLane() {
  const tests = [];
  const of =
    (prefix, { skip = false } = {}) =>
    (name, run) =>
      tests.push({ name: `${prefix} > ${name}`, run, skip });
  return { tests, of };
}

/**
 * Runs each lane's first test at the same time, then each one's second, and so on: they mostly wait for the engine.
 * `test.concurrent` will not do, since the end of any test runs the cleanups of all.
 */
export function sideBySide(...lanes) {
  for (let turn = 0; lanes.some(({ tests }) => tests[turn]); turn++) {
    const round = lanes.flatMap(({ tests }) => tests[turn] ?? []);
    let outcomes = null;
    for (const [at, { name, skip }] of round.entries()) {
      async function report() {
        outcomes ??= Promise.allSettled(round.map((one) => one.skip || one.run()));
        const { status, reason } = (await outcomes)[at];
        if (status === "rejected") throw reason;
      }
      test.skipIf(skip)(name, report, ROUND_MS);
    }
  }
}
