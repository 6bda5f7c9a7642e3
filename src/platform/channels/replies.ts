import { isObject, truncate } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { TaskRow } from "../delivery/row.ts";
import { redact } from "../memory/redact.ts";

const MAX_CAUSE = 300;

/** Markdown that shows exactly `text`. */
export function literal(text: string): string {
  return text.replace(/[!-/:-@[-`{-~]/g, "\\$&");
}

export function failureNotice(cause: string): string {
  const line = redact(cause).trim().split("\n", 1)[0] ?? "";
  return `The agent could not answer: ${literal(truncate(line, MAX_CAUSE).replace(/\.$/, ""))}.`;
}

/** Empty for an answer without text. */
export function answerOf({ result, response }: TaskRow): string {
  // The result of a push agent's reply that has no text is the reply itself.
  return !result?.trim() || (result === response && isObject(tryJson(result))) ? "" : result;
}

export function whyUnanswered({ state, error, created_at, deadline, finished_at }: TaskRow): string {
  if (!deadline || !finished_at || finished_at < deadline) return failureNotice(error ?? `the task was ${state}`);
  return failureNotice(
    `it took longer than ${Math.round((Date.parse(deadline) - Date.parse(created_at)) / 1000)} seconds`,
  );
}
