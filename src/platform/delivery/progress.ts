import { MIB } from "../../infra/http/body.ts";
import type { Task, ToolCall } from "../../protocol/task.ts";
import type { Events } from "../events/events.ts";
import type { TaskRow } from "./row.ts";

const MAX_TEXT = 10 * MIB;
const MAX_TOOL_CALLS = 1000;

type TaskRef = Pick<TaskRow, "id" | "target_id" | "root_task_id">;

/** What agents have streamed about the tasks they work on. Only in memory: a task that starts again streams again. */
export interface Progress {
  text(task: TaskRef, offset: number, delta: string): void;
  tool(task: TaskRef, call: ToolCall): void;
  of(taskId: string): Pick<Task, "partial_result" | "tool_calls"> | undefined;
  forget(taskId: string): void;
}

export function createProgress({ events }: { events: Events }): Progress {
  const streams = new Map<string, { text: string; calls: Map<string, ToolCall> }>();

  function streamOf(taskId: string) {
    const stream = streams.get(taskId) ?? { text: "", calls: new Map<string, ToolCall>() };
    streams.set(taskId, stream);
    return stream;
  }

  return {
    text({ id, target_id, root_task_id }, from, delta) {
      const stream = streamOf(id);
      const offset = Math.min(from, stream.text.length);
      if (offset + delta.length > MAX_TEXT) return;
      stream.text = (offset === stream.text.length ? stream.text : stream.text.slice(0, offset)) + delta;
      events.announce("TASK_TEXT", target_id, { task_id: id, root_task_id, offset, delta });
    },
    tool({ id, target_id, root_task_id }, call) {
      const { calls } = streamOf(id);
      if (calls.size >= MAX_TOOL_CALLS && !calls.has(call.id)) return;
      calls.set(call.id, call);
      events.announce("TASK_TOOL", target_id, { task_id: id, root_task_id, call });
    },
    of(taskId) {
      const stream = streams.get(taskId);
      return stream && { partial_result: stream.text, tool_calls: [...stream.calls.values()] };
    },
    forget: (taskId) => void streams.delete(taskId),
  };
}
