import { type Static, Type } from "@sinclair/typebox";
import { Attachment } from "./activity.ts";
import { Nullable, OneOf, Timestamp } from "./schema.ts";

export const TaskState = OneOf(["submitted", "working", "input-required", "completed", "failed", "canceled"]);
export type TaskState = Static<typeof TaskState>;

export const ToolCall = Type.Object({
  id: Type.String({ maxLength: 200 }),
  name: Type.String({ maxLength: 200 }),
  state: OneOf(["running", "ok", "error"]),
  input: Type.String({ maxLength: 2000, description: "The arguments as JSON, cut to fit" }),
  output: Type.Optional(Type.String({ maxLength: 2000 })),
  duration_ms: Type.Optional(Type.Number()),
});
export type ToolCall = Static<typeof ToolCall>;

export const Usage = Type.Object({
  input_tokens: Type.Integer(),
  output_tokens: Type.Integer(),
  cost_usd: Type.Number({ description: "Of the calls that had a price" }),
  unpriced: Type.Boolean({ description: "Some call's model had no price, so the cost is a lower bound" }),
  estimated: Type.Boolean({ description: "Some call reported no usage, so its tokens were estimated" }),
});
export type Usage = Static<typeof Usage>;

export const Task = Type.Object({
  id: Type.String(),
  context_id: Type.String(),
  message_id: Type.String(),
  source: Type.String({
    description: "`user`, a workspace id, or one of the server's senders such as `system:restart`",
  }),
  target_id: Type.String(),
  parent_task_id: Nullable(Type.String()),
  root_task_id: Type.String(),
  state: TaskState,
  attempts: Type.Integer(),
  message: Type.String({ description: "The text that was sent" }),
  attachments: Type.Optional(Type.Array(Attachment, { description: "The files that the message cites, if any" })),
  result: Nullable(Type.String({ description: "The answer's text" })),
  partial_result: Type.Optional(Type.String({ description: "While it is worked on: the text streamed so far" })),
  error: Nullable(Type.String()),
  tool_calls: Type.Array(ToolCall),
  usage: Usage,
  created_at: Timestamp,
  started_at: Nullable(Timestamp),
  finished_at: Nullable(Timestamp),
});
export type Task = Static<typeof Task>;

export interface TaskTree extends Task {
  children: TaskTree[];
}

export interface TaskPage {
  tasks: Task[];
  next_cursor: string | null;
}
