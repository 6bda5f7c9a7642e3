import { truncate } from "../../protocol/values.ts";
import { limitPassed } from "../delivery/outcome.ts";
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

export function whyUnanswered(task: TaskRow): string {
  const seconds = limitPassed(task);
  if (seconds !== undefined) return failureNotice(`it took longer than ${seconds} seconds`);
  return failureNotice(task.error ?? `the task was ${task.state}`);
}
