import { type Static, Type } from "@sinclair/typebox";
import type { Message } from "./a2a.ts";
import { Attachment } from "./activity.ts";
import type { AgentConfig } from "./agent-config.ts";
import type { Approval } from "./approval.ts";
import type { ModelChoice } from "./models.ts";
import { JsonObject, Nullable, OneOf } from "./schema.ts";
import { type Task, ToolCall } from "./task.ts";
import { CHUNK_BYTES, MAX_LISTED_FILES } from "./wire.ts";
import type { Peer, Workspace } from "./workspace.ts";

/*
 * The link is one WebSocket of JSON text frames at `GET /workspaces/:id/link?v=1`.
 * The server opens with `setup`; the agent answers `runtime` and `ready`, and is online from then on,
 * or it answers `unable`.
 *
 * When a link drops, the server delivers its unfinished tasks again over the next one. An agent that
 * still works on such a task, or holds its unacknowledged result, carries on instead of starting
 * over, and repeats its unanswered calls, all of which are safe to repeat.
 *
 * Either end may ask the other: the agent with `call`, the server with `request`. A request belongs to
 * one link and is never repeated, and the server makes it only of an agent that `offers` its kind.
 */

export interface Setup {
  workspace: Pick<Workspace, "id" | "name" | "role" | "tier" | "parent_id" | "runtime" | "effective_runtime">;
  config: AgentConfig;
  /** The config folder: relative path to content in base64. */
  files: Record<string, string>;
  secrets: Record<string, string>;
  /** Without a model, `note` is the message with which every task fails. */
  model: ModelChoice;
  /** The platform's instructions for this workspace, as Markdown; empty without any. */
  instructions: string;
  /** Whether the operator has named a search server. */
  web_search: boolean;
}

export interface Turn {
  message: string;
  result: string;
  /** What the runtime returned with that task's `done`, if anything. */
  transcript?: unknown;
}

export interface Assignment {
  id: string;
  context_id: string;
  attempt: number;
  /** `id` is a task's `source`; `name` is that workspace's, and empty for other senders. */
  sender: { id: string; name: string };
  message: Message;
  /** The conversation's completed turns, oldest first. */
  history: Turn[];
  /** For a task from the user: what this agent told the user on its own since their last turn. */
  notices: string[];
  peers: Peer[];
  /** The parent's `shared_context` files. */
  parent_context: { path: string; content: string }[];
  /** What earlier attempts at this task have asked, oldest first. */
  approvals: Approval[];
}

const Id = Type.String({ maxLength: 200 });

export const CallParams = {
  peers: Type.Object({}),
  workspace: Type.Object({}),
  /** `message_id` makes the call idempotent. */
  delegate: Type.Object({ task_id: Id, target_id: Id, text: Type.String(), message_id: Id }),
  /**
   * Answers once `delegation_id` is final, or as it stands after `timeout_ms`. Meanwhile `task_id`
   * holds no concurrency slot, and the answer is held back until it has one again.
   */
  wait: Type.Object({
    task_id: Id,
    delegation_id: Id,
    timeout_ms: Nullable(Type.Integer({ minimum: 0, maximum: 86_400_000 })),
  }),
  /** The newest 50 tasks that this workspace sent to others. */
  delegations: Type.Object({}),
  /** `id` is a UUID that makes the call idempotent. */
  notify: Type.Object({ id: Id, message: Type.String(), attachments: Type.Optional(Type.Array(Attachment)) }),
  /** Saves a file in the config folder; a new `setup` follows. */
  write_config: Type.Object({ path: Type.String(), content: Type.String() }),
  /**
   * Answers once a human has decided, or the approval has expired. Meanwhile `task_id` holds no concurrency slot.
   * The same `key` again, from this workspace, is the same approval.
   */
  approval: Type.Object({
    task_id: Id,
    key: Id,
    action: Type.String(),
    reason: Type.String(),
    context: Type.Optional(JsonObject),
  }),
};

export type CallName = keyof typeof CallParams;
export type CallParams<Name extends CallName> = Static<(typeof CallParams)[Name]>;

export interface CallResults {
  peers: Peer[];
  workspace: Workspace;
  delegate: Task;
  wait: Task;
  delegations: Task[];
  notify: null;
  write_config: null;
  approval: Approval;
}

/** A place in one of an agent's folders. `path` is relative, in normal form, and empty for the folder itself. */
export interface Place {
  root: string;
  path: string;
}

export interface RequestParams {
  /** An absent folder is empty. */
  list_files: Place & { depth: number };
  /** One chunk. The server asks for the next when it has passed this one on. */
  read_file: Place & { offset: number };
  /** Starts a shell, which ends with the link at the latest. */
  open_terminal: { terminal: string; cols: number; rows: number };
}

export interface TerminalFrame {
  type: "terminal";
  terminal: string;
  /** In base64. */
  input?: string;
  size?: { cols: number; rows: number };
  /** How many more bytes of output have been passed on. An agent keeps only so many under way. */
  passed?: number;
  closed?: true;
}

const Size = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });

export const RequestResults = {
  list_files: Type.Array(Type.Object({ path: Type.String(), size: Size, dir: Type.Boolean() }), {
    maxItems: MAX_LISTED_FILES,
  }),
  /** `size` is the whole file's, `data` is base64, and `identity` changes when the file is replaced. */
  read_file: Type.Object({ size: Size, identity: Id, data: Type.String({ maxLength: 2 * CHUNK_BYTES }) }),
  open_terminal: Type.Null(),
};

export type RequestName = keyof RequestParams;
export type RequestResult<Name extends RequestName> = Static<(typeof RequestResults)[Name]>;

/** What an agent lets the server ask for. */
export type Offer = "files" | "terminal";

/** Read access to a workspace's folders, wherever they are. Rejects with a `Refusal`. */
export type FileSource = {
  [Name in "list_files" | "read_file"]: (params: RequestParams[Name]) => Promise<RequestResult<Name>>;
};

export const AgentFrames = {
  /** What really serves the workspace, and sentences for its `runtime_note`. Sent again when they change. */
  runtime: Type.Object({
    type: Type.Literal("runtime"),
    effective: OneOf(["builtin", "command", "acp"]),
    notes: Type.Array(Type.String()),
  }),
  /** Nothing can serve the workspace where this agent runs. A workspace that is starting fails with `error`. */
  unable: Type.Object({ type: Type.Literal("unable"), error: Type.String() }),
  /** `running` lists tasks kept from an earlier link, so that the server can cancel those that have ended. */
  ready: Type.Object({
    type: Type.Literal("ready"),
    card: JsonObject,
    running: Type.Array(Id, { maxItems: 10_000 }),
    offers: Type.Optional(Type.Array(Id, { maxItems: 100 })),
  }),
  card: Type.Object({ type: Type.Literal("card"), card: JsonObject }),
  /** Every 30 s, and whenever the work in hand changes. The server answers `pong`. */
  heartbeat: Type.Object({
    type: Type.Literal("heartbeat"),
    active_tasks: Type.Integer({ minimum: 0, maximum: 1e6 }),
    uptime_seconds: Type.Integer({ minimum: 0, maximum: 1e12 }),
    current_task: Type.String({ maxLength: 2000 }),
  }),
  /** Keep the first `offset` characters streamed so far and append `delta`. */
  text: Type.Object({
    type: Type.Literal("text"),
    task_id: Id,
    offset: Type.Integer({ minimum: 0 }),
    delta: Type.String(),
  }),
  tool: Type.Object({ type: Type.Literal("tool"), task_id: Id, call: ToolCall }),
  /** `transcript` comes back in later turns of the conversation; one over 256 KiB or 256 levels is dropped. */
  done: Type.Object({
    type: Type.Literal("done"),
    task_id: Id,
    result: Type.String(),
    transcript: Type.Optional(Type.Unknown()),
  }),
  failed: Type.Object({ type: Type.Literal("failed"), task_id: Id, error: Type.String() }),
  /** `data` is base64. */
  terminal_output: Type.Object({ type: Type.Literal("terminal_output"), terminal: Id, data: Type.String() }),
  /** `error` says why the shell was stopped, if it did not end by itself. */
  terminal_end: Type.Object({ type: Type.Literal("terminal_end"), terminal: Id, error: Type.Optional(Type.String()) }),
  call: Type.Object({ type: Type.Literal("call"), id: Type.Integer(), name: Type.String(), params: Type.Unknown() }),
  response: Type.Object({ type: Type.Literal("response"), id: Type.Integer(), result: Type.Unknown() }),
  /** Refuses a request. `status` is the HTTP status that fits. */
  declined: Type.Object({
    type: Type.Literal("declined"),
    id: Type.Integer(),
    status: Type.Integer(),
    error: Type.String(),
  }),
};

export type AgentFrame = Static<(typeof AgentFrames)[keyof typeof AgentFrames]>;

export type RuntimeReport = Omit<Static<typeof AgentFrames.runtime>, "type">;

export type ServerFrame =
  | ({ type: "setup" } & Setup)
  | { type: "task"; task: Assignment }
  /** The task has ended on the server: stop working on it, and forget its result. Also acknowledges `done`. */
  | { type: "release"; task_id: string }
  | { type: "reply"; id: number; result: unknown }
  | { type: "refusal"; id: number; error: string }
  | { type: "request"; id: number; name: RequestName; params: RequestParams[RequestName] }
  | TerminalFrame
  | { type: "pong" };
