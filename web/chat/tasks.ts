import type { PlatformEvent } from "../../src/protocol/events.ts";
import type { Task, TaskTree, ToolCall } from "../../src/protocol/task.ts";
import { isFinal } from "../../src/protocol/task-state.ts";

export type Tasks = ReadonlyMap<string, Task>;
export type TaskEvent = PlatformEvent<"TASK_STATE" | "TASK_TEXT" | "TASK_TOOL">;

export function isTaskEvent(event: PlatformEvent): event is TaskEvent {
  return event.event === "TASK_STATE" || event.event === "TASK_TEXT" || event.event === "TASK_TOOL";
}

export function delegates({ name }: ToolCall): boolean {
  return /^(delegate|route_task)/.test(name);
}

/** A task that has ended stays as it ended, whatever older news of it arrives. */
export function withTasks(tasks: Tasks, fresh: Task[]): Tasks {
  const merged = new Map(tasks);
  for (const task of fresh) {
    const known = merged.get(task.id);
    if (!known || !isFinal(known.state) || isFinal(task.state)) merged.set(task.id, task);
  }
  return merged;
}

/** Gives null when streamed text does not join what is known, so that the task must be read again. */
export function withEvent(tasks: Tasks, { event, payload }: TaskEvent): Tasks | null {
  if (event === "TASK_STATE") return withTasks(tasks, [payload.task]);
  const task = tasks.get(payload.task_id);
  if (!task) return null;
  if (isFinal(task.state)) return tasks;
  if (event === "TASK_TOOL") {
    const index = task.tool_calls.findIndex(({ id }) => id === payload.call.id);
    const tool_calls = index < 0 ? [...task.tool_calls, payload.call] : task.tool_calls.with(index, payload.call);
    return withTasks(tasks, [{ ...task, tool_calls }]);
  }
  const text = task.partial_result ?? "";
  if (payload.offset > text.length) return null;
  return withTasks(tasks, [{ ...task, partial_result: text.slice(0, payload.offset) + payload.delta }]);
}

export function byAge(a: { created_at: string }, b: { created_at: string }): number {
  return Date.parse(a.created_at) - Date.parse(b.created_at);
}

/** The task and all the work below it. */
export function treeOf(root: Task, byParent: ReadonlyMap<string | null, Task[]>): TaskTree {
  const children = (byParent.get(root.id) ?? []).toSorted(byAge);
  return { ...root, children: children.map((child) => treeOf(child, byParent)) };
}
