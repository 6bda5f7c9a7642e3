/*
 * A trial is a function of one figure of docs/limits.md, and of the statuses that its row names.
 * Each area's file maps the words of a row to one trial for each of the row's figures.
 */
import { expect } from "bun:test";
import { readProjectFile } from "./page.ts";

export const TAKEN = "taken";

/** Stands for a figure that requests.ts tries. */
export const BY_REQUEST = null;

/** `TAKEN`, or how `work` was refused: by throwing, by a response, or in words that it gives. */
export async function outcomeOf(work) {
  try {
    const result = await work();
    if (typeof result === "string") return result;
    return result?.status >= 400 ? `${result.status} ${JSON.stringify(result.body).slice(0, 500)}` : TAKEN;
  } catch (error) {
    return `${error.status ?? ""} ${error.message}`.trim();
  }
}

function expectRefusal(outcome, words, statuses) {
  expect(outcome).toMatch(words);
  const status = /^\d{3}\b/.exec(outcome)?.[0];
  if (status && statuses.length > 0) expect(statuses).toContain(Number(status));
}

/**
 * `setUp` gives `attempt(size, isOver)`, which must be refused in `words` just over the limit and at `far` times it,
 * and then be taken at the limit. `under` and `over` move the near sizes away from it.
 */
export function edge(words, setUp, { far = 20, under = 0, over = 1 } = {}) {
  return async (limit, statuses) => {
    const attempt = await setUp();
    for (const size of [limit + over, Math.floor(far * limit)]) {
      expectRefusal(await outcomeOf(() => attempt(size, true)), words, statuses);
    }
    expect(await outcomeOf(() => attempt(limit - under, false))).toBe(TAKEN);
  };
}

/** As `edge`, for an attempt that lets so many milliseconds pass. */
export const timed = (words, setUp) => edge(words, setUp, { under: 1 });

/** `setUp` gives `attempt(size)`, which answers with how much of that was kept. Sizes are multiples of `step`. */
export function capped(setUp, { far = 20, step = 1 } = {}) {
  return async (limit) => {
    const attempt = await setUp();
    const kept = [await attempt(limit - step), await attempt(limit + step), await attempt(far * limit)];
    expect(kept).toEqual([limit - step, limit, limit]);
  };
}

/** `setUp` gives `addOne(number)`, which is taken up to the limit, and refused in `words` up to `far` times it. */
export function counted(words, setUp, { far = 3 } = {}) {
  return async (limit, statuses) => {
    const addOne = await setUp(limit);
    for (let number = 1; number <= far * limit; number++) {
      const outcome = await outcomeOf(() => addOne(number));
      if (number <= limit) expect([number, outcome]).toEqual([number, TAKEN]);
      else expectRefusal(outcome, words, statuses);
    }
  };
}

/** Keeps `trial` for a soak. Every run compares the code's figure with the page's. */
export const slow = (figure, trial) => Object.assign(trial, { slow: figure });

/** Another test tries both sides of the code's `figure`, which must be the page's. */
export function elsewhere(figure, file, title) {
  return (limit) => {
    expect(figure).toBe(limit);
    expect(readProjectFile(file).includes(`("${title}`), `${file} has the test "${title}"`).toBe(true);
  };
}
