import type { Task, TaskState, TaskTree } from "./task.ts";

/** The `source` of a task that a person sent. */
export const USER = "user";

export function isFinal(state: TaskState): boolean {
  return state === "completed" || state === "failed" || state === "canceled";
}

/** The task and all the work below it, parents first. */
export function flatten({ children, ...task }: TaskTree): Task[] {
  return [task, ...children.flatMap(flatten)];
}

/** Up to `now` while it runs. That clock may be behind the server's. */
export function elapsedMs({ created_at, finished_at }: Task, now = Date.now()): number {
  return Math.max(0, (finished_at ? Date.parse(finished_at) : now) - Date.parse(created_at));
}
