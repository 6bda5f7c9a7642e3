import { type Static, Type } from "@sinclair/typebox";
import { Nullable, Timestamp } from "./schema.ts";

export const Attachment = Type.Object({
  uri: Type.String(),
  name: Type.String(),
  mimeType: Type.Optional(Type.String()),
  size: Type.Optional(Type.Number()),
});
export type Attachment = Static<typeof Attachment>;

/** A message from an agent to the user has `method: "notify"` and its text in `response_body.result`. */
export const Activity = Type.Object({
  id: Type.String(),
  workspace_id: Type.String(),
  activity_type: Type.String(),
  status: Type.String(),
  created_at: Timestamp,
  source_id: Nullable(Type.String()),
  target_id: Nullable(Type.String()),
  method: Nullable(Type.String()),
  summary: Nullable(Type.String()),
  duration_ms: Nullable(Type.Number()),
  error_detail: Nullable(Type.String()),
  task_id: Type.Optional(Type.String({ description: "The task that this row delivers, or that it answered" })),
  request_body: Type.Optional(Type.Unknown()),
  response_body: Type.Optional(Type.Unknown()),
  tool_trace: Type.Optional(Type.Unknown()),
  data: Type.Optional(
    Type.Object({ source: Type.String(), text: Type.String(), peer_name: Type.String(), peer_role: Type.String() }),
  ),
});
export type Activity = Static<typeof Activity>;

export type DelegationStatus = "pending" | "dispatched" | "queued" | "completed" | "failed";
