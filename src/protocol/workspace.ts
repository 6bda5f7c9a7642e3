import { type Static, Type } from "@sinclair/typebox";
import { AnyKey, JsonObject, Nullable, OneOf, Timestamp } from "./schema.ts";

export const WorkspaceStatus = OneOf([
  "provisioning",
  "awaiting_agent",
  "online",
  "degraded",
  "offline",
  "failed",
  "paused",
  "hibernated",
  "removed",
]);
export type WorkspaceStatus = Static<typeof WorkspaceStatus>;

export const DeliveryMode = OneOf(["push", "poll", "link"]);
export type DeliveryMode = Static<typeof DeliveryMode>;

export const Workspace = Type.Object({
  id: Type.String(),
  name: Type.String(),
  role: Nullable(Type.String()),
  tier: Type.Integer(),
  status: WorkspaceStatus,
  runtime: Type.String(),
  effective_runtime: Type.String(),
  runtime_note: Type.String(),
  delivery_mode: DeliveryMode,
  url: Type.String(),
  agent_card: Nullable(JsonObject),
  parent_id: Nullable(Type.String()),
  active_tasks: Type.Integer(),
  uptime_seconds: Type.Integer(),
  last_error_rate: Type.Number(),
  current_task: Type.String(),
  last_sample_error: Type.String({ description: "Also the reason for the status `failed`" }),
  max_concurrent_tasks: Type.Integer(),
  hibernation_idle_minutes: Nullable(Type.Integer()),
  workspace_dir: Nullable(Type.String()),
  workspace_access: Type.String(),
  budget_limit: Nullable(Type.Integer({ description: "US cents a month" })),
  monthly_spend: Type.Integer({ description: "US cents" }),
  x: Type.Number({ description: "Relative to the parent, if there is one" }),
  y: Type.Number(),
  collapsed: Type.Boolean(),
  created_at: Timestamp,
  last_heartbeat_at: Nullable(Timestamp),
  last_outbound_at: Nullable(Timestamp),
  source_bundle_id: Nullable(Type.String()),
  provision_timeout_ms: Type.Optional(Type.Integer()),
});
export type Workspace = Static<typeof Workspace>;

export const Peer = Type.Pick(Workspace, [
  "id",
  "name",
  "role",
  "tier",
  "status",
  "url",
  "parent_id",
  "active_tasks",
  "agent_card",
]);
export type Peer = Static<typeof Peer>;

export const Coordinate = Type.Number({ minimum: -1e9, maximum: 1e9 });
const Count = Type.Integer({ minimum: -1_000_000, maximum: 1_000_000 });

const InitialMemory = Type.Object({
  content: Type.Optional(Nullable(Type.String())),
  scope: Type.Optional(Nullable(Type.String({ description: "LOCAL (the default), TEAM or GLOBAL" }))),
});

export const CreateWorkspace = Type.Object({
  name: Type.String({ minLength: 1 }),
  role: Type.Optional(Nullable(Type.String())),
  template: Type.Optional(Nullable(Type.String())),
  runtime: Type.Optional(Nullable(Type.String())),
  model: Type.Optional(Nullable(Type.String())),
  tier: Type.Optional(Nullable(Type.Integer())),
  parent_id: Type.Optional(Nullable(Type.String())),
  external: Type.Optional(Nullable(Type.Boolean())),
  url: Type.Optional(Nullable(Type.String())),
  delivery_mode: Type.Optional(Nullable(Type.String())),
  workspace_dir: Type.Optional(Nullable(Type.String())),
  workspace_access: Type.Optional(Nullable(Type.String())),
  budget_limit: Type.Optional(Nullable(Type.Integer({ minimum: 0, maximum: 1e12 }))),
  max_concurrent_tasks: Type.Optional(Nullable(Count)),
  secrets: Type.Optional(Nullable(Type.Record(AnyKey, Type.String()))),
  initial_memories: Type.Optional(Nullable(Type.Array(InitialMemory, { maxItems: 1000 }))),
  canvas: Type.Optional(Nullable(Type.Object({ x: Type.Optional(Coordinate), y: Type.Optional(Coordinate) }))),
});
export type CreateWorkspace = Static<typeof CreateWorkspace>;

export const UpdateWorkspace = Type.Object({
  name: Type.Optional(Type.String({ minLength: 1 })),
  role: Type.Optional(Nullable(Type.String())),
  x: Type.Optional(Coordinate),
  y: Type.Optional(Coordinate),
  collapsed: Type.Optional(Type.Boolean()),
  parent_id: Type.Optional(Nullable(Type.String())),
  tier: Type.Optional(Type.Integer()),
  runtime: Type.Optional(Type.String({ minLength: 1 })),
  workspace_dir: Type.Optional(Nullable(Type.String())),
  workspace_access: Type.Optional(Type.String({ minLength: 1, description: "none, read_only or read_write" })),
  max_concurrent_tasks: Type.Optional(Count),
  budget_limit: Type.Optional(Type.Unknown({ description: "Not changed here: use `PATCH …/budget`" })),
  hibernation_idle_minutes: Type.Optional(Nullable(Type.Integer({ minimum: 0, maximum: 1_000_000 }))),
});
export type UpdateWorkspace = Static<typeof UpdateWorkspace>;
