import type { Attachment, DelegationStatus } from "./activity.ts";
import type { Task, ToolCall } from "./task.ts";
import type { Workspace } from "./workspace.ts";

type Empty = Record<string, never>;
type AgentRecord = { agent_id: string; model: string };
type Decided = { approval_id: string; decision: string; decided_by: string };
type BudgetUse = { kind: "cents" | "tokens"; used: number; limit: number };
type ScheduleRef = { schedule_id: string; schedule_name: string };
type DelegationRef = { delegation_id: string; target_id: string };
type TaskRef = { task_id: string; root_task_id: string };

export interface EventPayloads {
  WORKSPACE_PROVISIONING: {
    name: string;
    tier: number;
    runtime: string;
    parent_id?: string;
    x?: number;
    y?: number;
    source_bundle_id?: string;
  };
  WORKSPACE_AWAITING_AGENT: { name: string; external: boolean };
  WORKSPACE_ONLINE: {
    url?: string;
    agent_card?: Record<string, unknown>;
    name?: string;
    external?: boolean;
    recovered_from?: string;
  };
  WORKSPACE_OFFLINE: Empty;
  WORKSPACE_DEGRADED: { sample_error: string; error_rate?: number; runtime_state?: string };
  WORKSPACE_PROVISION_FAILED: {
    error: string;
    source?: string;
    log_tail?: string;
    timeout_secs?: number;
    runtime?: string;
    missing?: string[];
  };
  WORKSPACE_PAUSED: { name: string };
  WORKSPACE_HIBERNATED: { name: string; tier: number };
  WORKSPACE_REMOVED: { cascade_deleted?: number };
  /** The changed fields. `config_version` stands for its config folder and secrets. */
  WORKSPACE_UPDATED: Partial<Workspace> & { config_version?: number };
  WORKSPACE_HEARTBEAT: { active_tasks: number; uptime_seconds: number };
  /** What an agent says it is doing; the life of one task is in the three `TASK_` events below. */
  TASK_UPDATED: { current_task: string; active_tasks: number };
  /** On the target, at every change of state. Its text and tool calls replace those streamed so far. */
  TASK_STATE: { task: Task };
  /** Keep the first `offset` characters of `partial_result` and append `delta`. */
  TASK_TEXT: TaskRef & { offset: number; delta: string };
  /** Replaces the call with the same id. */
  TASK_TOOL: TaskRef & { call: ToolCall };
  AGENT_CARD_UPDATED: { agent_card: Record<string, unknown> };
  AGENT_ASSIGNED: AgentRecord;
  AGENT_REMOVED: AgentRecord;
  AGENT_REPLACED: AgentRecord & { old_model: string };
  AGENT_MOVED: AgentRecord & { target_workspace_id?: string; source_workspace_id?: string };
  /** With `task_id`, the message is also that task's result. */
  AGENT_MESSAGE: { message: string; workspace_id: string; name: string; attachments?: Attachment[]; task_id?: string };
  DELEGATION_SENT: DelegationRef & { task_preview: string };
  DELEGATION_STATUS: DelegationRef & { status: DelegationStatus };
  DELEGATION_COMPLETE: DelegationRef & { response_preview: string };
  DELEGATION_FAILED: DelegationRef & { error: string };
  A2A_RESPONSE: { response_body: unknown; method: string; duration_ms: number };
  ACTIVITY_LOGGED: {
    activity_type: string;
    method: string | null;
    summary: string | null;
    status: string;
    source_id: string | null;
    target_id: string | null;
    duration_ms: number | null;
    tool_trace?: unknown;
  };
  APPROVAL_REQUESTED: { approval_id: string; action: string; reason: string; task_id: string | null };
  /** On the parent of the workspace that asks. */
  APPROVAL_ESCALATED: { approval_id: string; from_workspace_id: string; action: string; reason: string };
  APPROVAL_APPROVED: Decided;
  APPROVAL_DENIED: Decided;
  BUDGET_WARNING: BudgetUse;
  BUDGET_EXCEEDED: BudgetUse;
  CRON_EXECUTED: ScheduleRef & { status: string };
  CRON_SKIPPED: ScheduleRef & { reason: string };
  CHANNEL_MESSAGE: { channel_id: string; channel_type: string; direction: "inbound" | "outbound"; username?: string };
  /** A channel was added, changed or removed, or its health changed. */
  CHANNEL_UPDATED: { channel_id: string };
  /** Belongs to no workspace, so only admins get it. */
  SETTINGS_UPDATED: { section: "models" | "secrets" | "instructions" };
  /** Something in that list was added, changed or removed. Only admins get one that names no workspace. */
  LIST_UPDATED: { list: "memory" | "memories" | "schedules" | "templates" | "org_tokens" };
}

export type EventName = keyof EventPayloads;

/** These are announced and never stored. */
export const LIVE_ONLY: ReadonlySet<EventName> = new Set([
  "WORKSPACE_UPDATED",
  "WORKSPACE_HEARTBEAT",
  "TASK_UPDATED",
  "TASK_STATE",
  "TASK_TEXT",
  "TASK_TOOL",
  "AGENT_MESSAGE",
  "A2A_RESPONSE",
  "ACTIVITY_LOGGED",
  "SETTINGS_UPDATED",
  "LIST_UPDATED",
]);

/** One frame of `/ws`. */
export type PlatformEvent<Name extends EventName = EventName> = {
  [N in Name]: { event: N; workspace_id: string | null; timestamp: string; payload: EventPayloads[N] };
}[Name];
