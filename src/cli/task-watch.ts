import type { PlatformEvent } from "../protocol/events.ts";
import type { Task, TaskTree, ToolCall } from "../protocol/task.ts";
import { isFinal } from "../protocol/task-state.ts";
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

/** Parents first. */
export function flatten(tree: TaskTree): Task[] {
  return [tree, ...tree.children.flatMap(flatten)];
}

/** Follows a root task to its final state, through restarts of the server. */
export async function watchTask(server: Server, id: string, watcher: Watcher): Promise<Task> {
  const involved = new Set<string>();
  const events: PlatformEvent[] = [];
  let text = "";
  let stale = true;
  let wake = (): void => {};

  function listen(): WebSocket {
    const socket = server.socket("/ws");
    socket.onmessage = ({ data }) => {
      events.push(JSON.parse(String(data)));
      wake();
    };
    // What happened before the socket opened is only in the task.
    socket.onopen = () => {
      stale = true;
      wake();
    };
    return socket;
  }

  function see(task: Task): void {
    involved.add(task.target_id);
    watcher.task(task);
  }

  function handle({ event, workspace_id, payload }: PlatformEvent): void {
    if (event === "TASK_STATE" && payload.task.root_task_id === id) {
      if (payload.task.id === id) stale = true;
      else see(payload.task);
    } else if (event === "TASK_TOOL" && payload.root_task_id === id) {
      watcher.tool(workspace_id ?? "", payload.task_id, payload.call);
    } else if (event === "AGENT_MESSAGE" && involved.has(payload.workspace_id)) {
      watcher.message(payload.workspace_id, payload.message);
    } else if (event === "TASK_TEXT" && payload.task_id === id) {
      if (payload.offset > text.length) stale = true;
      else {
        text = text.slice(0, payload.offset) + payload.delta;
        watcher.text(text);
      }
    }
  }

  let socket = listen();
  let readAt = 0;
  try {
    for (;;) {
      const interval = socket.readyState === WebSocket.OPEN ? READ_MS.withEvents : READ_MS.without;
      if (stale || Date.now() - readAt >= interval) {
        stale = false;
        const tree = await patiently(() => server.get<TaskTree>(`/tasks/${id}`), watcher.outage);
        readAt = Date.now();
        involved.add(tree.target_id);
        // Events that came meanwhile are older than this reading, or repeat it.
        for (const event of events.splice(0)) handle(event);
        for (const task of flatten(tree)) {
          for (const call of task.tool_calls) watcher.tool(task.target_id, task.id, call);
          see(task);
        }
        if (isFinal(tree.state)) return tree;
        if (tree.partial_result && !text.startsWith(tree.partial_result)) {
          text = tree.partial_result;
          watcher.text(text);
        }
        if (socket.readyState === WebSocket.CLOSED) socket = listen();
      }
      for (const event of events.splice(0)) handle(event);
      if (!stale) await Promise.race([new Promise<void>((resolve) => (wake = resolve)), Bun.sleep(READ_MS.without)]);
    }
  } finally {
    socket.close();
  }
}
