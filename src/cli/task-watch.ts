import type { PlatformEvent } from "../protocol/events.ts";
import type { Task, TaskTree, ToolCall } from "../protocol/task.ts";
import { flatten, isFinal } from "../protocol/task-state.ts";
import type { LiveEvents } from "./live-events.ts";
import { patiently, type Server } from "./server.ts";

/** Events can be missed, and a proxy may let no WebSocket through, so the task is also read at these intervals. */
const READ_MS = { withEvents: 5000, without: 1000 };

/** Each may be told the same thing more than once. */
export interface Watcher {
  /** All that the watched task has written so far. */
  text(text: string): void;
  /** The watched task, or one that it caused. */
  task(task: Task): void;
  tool(workspaceId: string, taskId: string, call: ToolCall): void;
  /** What an agent at work on it tells the user on the side. */
  message(workspaceId: string, text: string): void;
  outage(line: string): void;
}

/** Follows a root task to its final state, through restarts of the server. Connect `events` before sending it. */
export async function watchTask(server: Server, events: LiveEvents, id: string, watcher: Watcher): Promise<Task> {
  const involved = new Set<string>();
  let text = "";
  let stale = false;

  function see(task: Task): void {
    involved.add(task.target_id);
    watcher.task(task);
  }

  function setText(latest: string): void {
    text = latest;
    watcher.text(text);
  }

  function handle({ event, workspace_id, payload }: PlatformEvent): void {
    if (event === "TASK_STATE" && payload.task.root_task_id === id) {
      stale ||= payload.task.id === id && isFinal(payload.task.state);
      see(payload.task);
    } else if (event === "TASK_TOOL" && payload.root_task_id === id) {
      watcher.tool(workspace_id ?? "", payload.task_id, payload.call);
    } else if (event === "AGENT_MESSAGE" && involved.has(payload.workspace_id)) {
      watcher.message(payload.workspace_id, payload.message);
    } else if (event === "TASK_TEXT" && payload.task_id === id && payload.offset <= text.length) {
      setText(text.slice(0, payload.offset) + payload.delta);
    }
  }

  for (;;) {
    stale = false;
    const tree = await patiently(async () => {
      await events.connect();
      return server.get<TaskTree>(`/tasks/${id}`);
    }, watcher.outage);
    const readAt = Date.now();
    // Events go first, since they are in order; the reading then fills in what they missed.
    for (const event of await events.take(0)) handle(event);
    for (const task of flatten(tree)) {
      see(task);
      for (const call of task.tool_calls) watcher.tool(task.target_id, task.id, call);
    }
    if (isFinal(tree.state)) return tree;
    if (tree.partial_result && !text.startsWith(tree.partial_result)) setText(tree.partial_result);

    const patience = (): number => readAt + READ_MS[events.isConnected() ? "withEvents" : "without"] - Date.now();
    while (!stale && patience() > 0) for (const event of await events.take(patience())) handle(event);
  }
}
