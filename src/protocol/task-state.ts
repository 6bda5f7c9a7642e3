import type { TaskState } from "./task.ts";

/** The `source` of a task that a person sent. */
export const USER = "user";

export function isFinal(state: TaskState): boolean {
  return state === "completed" || state === "failed" || state === "canceled";
}
