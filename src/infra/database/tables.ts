import type { Generated } from "kysely";
import type { DelegationStatus } from "../../protocol/activity.ts";
import type { ProviderKind } from "../../protocol/models.ts";
import type { TaskState } from "../../protocol/task.ts";
import type { DeliveryMode, WorkspaceStatus } from "../../protocol/workspace.ts";
import type { BudgetTables } from "./tables/budgets.ts";
import type { ChannelTables } from "./tables/channels.ts";
import type { ClusterTables } from "./tables/cluster.ts";
import type { MemoryTables } from "./tables/memory.ts";
import type { OversightTables } from "./tables/oversight.ts";
import type { ScheduleTables } from "./tables/schedules.ts";
import type { TemplateTables } from "./tables/templates.ts";

// Both engines store times as RFC 3339 text, JSON as text and booleans as 0 or 1.
type Json = string;
type Flag = Generated<0 | 1>;

export interface Tables
  extends ClusterTables,
    ChannelTables,
    MemoryTables,
    ScheduleTables,
    BudgetTables,
    TemplateTables,
    OversightTables {
  workspaces: {
    seq: Generated<number>;
    id: string;
    name: string;
    role: string | null;
    tier: number;
    status: WorkspaceStatus;
    status_since: string;
    parent_id: string | null;
    runtime: string;
    effective_runtime: string;
    runtime_note: Generated<string>;
    /** The part of `runtime_note` that the last launch gave: what its backend did not apply. */
    launch_note: Generated<string>;
    template: Generated<string>;
    delivery_mode: DeliveryMode;
    delivery_mode_chosen: Flag;
    url: Generated<string>;
    agent_card: Json | null;
    /** Anyone who knows the id may still register it, so no other workspace may learn the id. */
    unclaimed: Flag;
    active_tasks: Generated<number>;
    uptime_seconds: Generated<number>;
    last_error_rate: Generated<number>;
    current_task: Generated<string>;
    last_sample_error: Generated<string>;
    runtime_metadata: Json | null;
    max_concurrent_tasks: number;
    hibernation_idle_minutes: number | null;
    provision_timeout_seconds: number | null;
    workspace_dir: string | null;
    workspace_access: string;
    budget_limit: number | null;
    /** The UTC month, as `YYYY-MM`, that the next two columns count. */
    spend_month: Generated<string>;
    metered_usd: Generated<number>;
    reported_cents: Generated<number>;
    x: Generated<number>;
    y: Generated<number>;
    collapsed: Flag;
    /** Rises with each request for a launch; an agent of an older generation is replaced. */
    generation: Generated<number>;
    config_version: Generated<number>;
    /** Tasks up to this `seq` are forgotten as conversation. */
    history_after: Generated<number>;
    source_bundle_id: string | null;
    created_at: string;
    last_heartbeat_at: string | null;
    last_outbound_at: string | null;
  };
  config_files: { workspace_id: string; path: string; content: Uint8Array };
  records: { workspace_id: string; kind: string; value: Json };
  credentials: {
    seq: Generated<number>;
    id: string;
    kind: "workspace" | "org" | "session" | "sign-in";
    hash: string;
    prefix: string;
    workspace_id: string | null;
    /** For a session or sign-in code: the admin credential it came from and ends with. */
    issuer: string | null;
    name: Generated<string>;
    created_by: string;
    created_at: string;
    expires_at: string | null;
    last_used_at: string | null;
    revoked_at: string | null;
    revoked_by_removal: Flag;
  };
  secrets: {
    /** A workspace id, or `global`. */
    owner: string;
    key: string;
    sealed: string;
    created_at: string;
    updated_at: string;
  };
  events: {
    seq: Generated<number>;
    id: string;
    event_type: string;
    workspace_id: string | null;
    payload: Json;
    created_at: string;
  };
  settings: { key: string; value: Json };
  tasks: {
    seq: Generated<number>;
    id: string;
    target_id: string;
    source: string;
    context_id: string;
    message_id: string;
    dedupe_key: string | null;
    parent_task_id: string | null;
    root_task_id: string;
    depth: number;
    delegation_id: string | null;
    /** It answered a task of its target, and so is not presumed to await an answer itself. */
    is_answer: Flag;
    transport: DeliveryMode;
    state: TaskState;
    /** An approval is pending. The agent still has the task in hand, so `state` stays what it is. */
    awaits_approval: Flag;
    attempts: Generated<number>;
    /** While it is `working`: the server that has the call to its agent, or the agent's link. */
    holder: Generated<number>;
    /** The normalised JSON-RPC envelope. */
    request: Json;
    result: string | null;
    /** A push agent's answer, as it sent it. */
    response: string | null;
    error: string | null;
    /** The HTTP status and further fields with which the proxy answers, when that is not a plain 200. */
    http: Json | null;
    transcript: Json | null;
    tool_calls: Json | null;
    created_at: string;
    deadline: string | null;
    started_at: string | null;
    finished_at: string | null;
  };
  delegations: {
    source_id: string;
    id: string;
    target_id: string;
    idempotency_key: string | null;
    /** Null when it was refused, or when the agent sent it by itself and only recorded it. */
    task_id: string | null;
    activity_id: string;
    status: DelegationStatus;
    created_at: string;
  };
  /** For a task that names an earlier one, or to which a push agent gave a state that the pipeline does not have. */
  thread_marks: { task_seq: number; workspace_id: string; continues: string | null; has_agent_state: Flag };
  activity: {
    seq: Generated<number>;
    id: string;
    workspace_id: string;
    activity_type: string;
    status: string;
    task_id: string | null;
    source_id: string | null;
    target_id: string | null;
    method: string | null;
    summary: string | null;
    duration_ms: number | null;
    error_detail: string | null;
    request_body: Json | null;
    response_body: Json | null;
    tool_trace: Json | null;
    created_at: string;
  };
  chat_files: {
    id: string;
    workspace_id: string;
    name: string;
    mime_type: string;
    size: number;
    created_at: string;
    acked_at: string | null;
  };
  /** `start` is the chunk's offset in its file. */
  chat_file_chunks: { file_id: string; start: number; content: Uint8Array };
  providers: { name: string; kind: ProviderKind; base_url: string; sealed_key: string | null };
  model_calls: {
    id: string;
    workspace_id: string;
    task_id: string | null;
    model: string;
    input_tokens: number;
    output_tokens: number;
    /** Null when the model has no price. */
    cost_usd: number | null;
    estimated: Flag;
    created_at: string;
  };
}
