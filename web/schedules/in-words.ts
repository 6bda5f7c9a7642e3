import cronstrue from "cronstrue";

/** The expression itself where it cannot be put in words. */
export function inWords(expression: string): string {
  try {
    return cronstrue.toString(expression.trim(), { use24HourTimeFormat: true });
  } catch {
    return expression;
  }
}
