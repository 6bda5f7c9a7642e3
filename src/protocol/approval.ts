import { type Static, Type } from "@sinclair/typebox";
import { JsonObject, Nullable, OneOf, Timestamp } from "./schema.ts";

export const Approval = Type.Object({
  id: Type.String(),
  workspace_id: Type.String(),
  task_id: Nullable(Type.String()),
  action: Type.String(),
  reason: Type.String(),
  context: Nullable(JsonObject),
  status: OneOf(["pending", "approved", "denied"]),
  decided_by: Nullable(Type.String()),
  decided_at: Nullable(Timestamp),
  created_at: Timestamp,
});
export type Approval = Static<typeof Approval>;

export type PendingApproval = Approval & { workspace_name: string };
