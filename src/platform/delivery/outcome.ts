import { isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { TaskRow } from "./row.ts";

/** Empty for an answer without text. */
export function answerOf({ result, response }: TaskRow): string {
  // The result of a push agent's reply that has no text is the reply itself.
  return !result?.trim() || (result === response && isObject(tryJson(result))) ? "" : result;
}

/** In seconds, the time limit of a task that ended because of it. */
export function limitPassed({ created_at, deadline, finished_at }: TaskRow): number | undefined {
  if (!deadline || !finished_at || finished_at < deadline) return undefined;
  return Math.round((Date.parse(deadline) - Date.parse(created_at)) / 1000);
}
