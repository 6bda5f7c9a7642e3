import { messageOf } from "../../src/protocol/values.ts";

function exactly(_: string, value: unknown): unknown {
  if (typeof value !== "number" || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw new RangeError("the value holds a number so large that a browser rounds it; write its digits in quotes");
}

/** JSON where it parses, else text. What only looks like JSON is refused, since a typo would turn it into a string. */
export function readValue(typed: string): unknown {
  try {
    return JSON.parse(typed, exactly);
  } catch (error) {
    if (error instanceof RangeError) throw error;
    if (/^\s*[[{"]/.test(typed)) throw new Error(`the value is not valid JSON: ${messageOf(error)}`);
    return typed;
  }
}
