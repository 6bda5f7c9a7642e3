import { MIB } from "../../protocol/sizes.ts";
import type { Task, ToolCall } from "../../protocol/task.ts";
import type { Events } from "../events/events.ts";
import type { TaskRow } from "./row.ts";

const MAX_TEXT = 10 * MIB;
const MAX_TOOL_CALLS = 1000;

type TaskRef = Pick<TaskRow, "id" | "target_id" | "root_task_id">;

/** What agents have streamed about the tasks they work on. Only in memory, on every server: a task that starts again streams again. */
export interface Progress {
  text(task: TaskRef, offset: number, delta: string): void;
  tool(task: TaskRef, call: ToolCall): void;
  of(taskId: string): Pick<Task, "partial_result" | "tool_calls"> | undefined;
  forget(taskId: string): void;
  taskIds(): string[];
}

export function createProgress({ events }: { events: Events }): Progress {
  const streams = new Map<string, { text: string; calls: Map<string, ToolCall> }>();

  function streamOf(taskId: string) {
    const stream = streams.get(taskId) ?? { text: "", calls: new Map<string, ToolCall>() };
    streams.set(taskId, stream);
    return stream;
  }

  function keepText(taskId: string, offset: number, delta: string): void {
    const stream = streamOf(taskId);
    stream.text = (offset === stream.text.length ? stream.text : stream.text.slice(0, offset)) + delta;
  }

  events.elsewhere(["TASK_TEXT"], ({ payload: { task_id, offset, delta } }) => {
    // After a piece has been missed, the text stays what it was until then.
    if (offset <= streamOf(task_id).text.length) keepText(task_id, offset, delta);
  });
  events.elsewhere(["TASK_TOOL"], ({ payload: { task_id, call } }) => streamOf(task_id).calls.set(call.id, call));
  events.elsewhere(["TASK_STATE"], ({ payload: { task } }) => task.finished_at && streams.delete(task.id));

  return {
    text({ id, target_id, root_task_id }, from, delta) {
      const offset = Math.min(from, streamOf(id).text.length);
      if (offset + delta.length > MAX_TEXT) return;
      keepText(id, offset, delta);
      events.announce("TASK_TEXT", target_id, { task_id: id, root_task_id, offset, delta });
    },
    tool({ id, target_id, root_task_id }, call) {
      const { calls } = streamOf(id);
      if (calls.size >= MAX_TOOL_CALLS && !calls.has(call.id)) return;
      calls.set(call.id, call);
      events.announce("TASK_TOOL", target_id, { task_id: id, root_task_id, call });
    },
    taskIds: () => [...streams.keys()],
    of(taskId) {
      const stream = streams.get(taskId);
      return stream && { partial_result: stream.text, tool_calls: [...stream.calls.values()] };
    },
    forget: (taskId) => void streams.delete(taskId),
  };
}
