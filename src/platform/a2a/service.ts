import type { Database } from "../../infra/database/database.ts";
import { forbidden } from "../../infra/errors.ts";
import { USER } from "../../protocol/task-state.ts";
import { type Principal, senderOf } from "../auth/caller.ts";
import { normalise, SEND } from "../delivery/envelope.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Links } from "../link/links.ts";
import { CALL_LIMIT_MS } from "../proxy/proxy.ts";
import { requireMayTalk } from "../workspaces/hierarchy.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { cancellationOf } from "./follow-up.ts";
import { listThreads } from "./list.ts";
import type { Listing, Sending } from "./params.ts";
import { RpcError } from "./rpc.ts";
import { isInterrupted, type Task, type TaskPage } from "./shapes.ts";
import { stateOf, type Thread, threadOf, withTurn } from "./thread.ts";
import { viewOf } from "./view.ts";

/** Who asks which workspace, and for how long. */
export interface Visit {
  caller: Principal;
  targetId: string;
  signal: AbortSignal;
  timeoutSeconds?: number;
}

export interface ServiceDeps {
  db: Database;
  tasks: Tasks;
  links: Links;
  workspaces: Workspaces;
}

/** The operations of A2A on the pipeline's tasks, the same for every version. */
export function createService({ db, tasks, links, workspaces }: ServiceDeps) {
  /** Whose tasks a visitor may see; undefined for everyone's. */
  function onlyFrom({ caller, targetId }: Visit): string | undefined {
    const sender = senderOf(caller);
    return sender === USER || sender === targetId ? undefined : sender;
  }

  async function find(visit: Visit, id: string): Promise<Thread> {
    const row = await tasks.store.find(id.toLowerCase());
    if (row?.target_id !== visit.targetId || (onlyFrom(visit) ?? row.source) !== row.source) {
      throw new RpcError("taskNotFound", "task not found");
    }
    return threadOf(db.read, row);
  }

  function view(thread: Thread, historyLength?: number): Task {
    return viewOf(thread, { partial: tasks.progress.of(thread.last.id)?.partial_result, historyLength });
  }

  /** Gives the thread as it stands once `done`, or when the caller leaves or the call has been open too long. */
  async function wait({ caller, signal }: Visit, thread: Thread, done: (row: TaskRow) => boolean): Promise<Thread> {
    const { last } = thread;
    const waiting = tasks.until(last.id, done, { timeoutMs: CALL_LIMIT_MS, signal });
    return withTurn(thread, await (senderOf(caller) === last.source ? links.whileWaiting(last, waiting) : waiting));
  }

  async function continued(visit: Visit, { taskId, contextId, messageId }: Sending["message"]) {
    if (!taskId) return undefined;
    const thread = await find(visit, taskId);
    const { first, last, turns } = thread;
    if (first.source !== senderOf(visit.caller)) throw forbidden("only a task's sender may continue it");
    if (contextId && contextId !== first.context_id) {
      throw new RpcError("invalidParams", "message.contextId is not that of the task which message.taskId names");
    }
    if (isInterrupted(stateOf(last)) || turns.slice(1).some((turn) => turn.message_id === messageId)) return thread;
    const remedy = "send its contextId without a taskId to go on with the conversation";
    throw new RpcError("unsupported", `the task is ${stateOf(last)} and takes no more messages; ${remedy}`);
  }

  return {
    find,
    view,
    wait,

    /** Refuses a caller that may not send to the target. */
    async target({ caller, targetId }: Visit): Promise<WorkspaceRow> {
      const target = await workspaces.require(targetId);
      const sender = senderOf(caller);
      if (sender === USER) return target;
      if (target.unclaimed) throw workspaceNotFound();
      requireMayTalk(await workspaces.find(sender), target);
      return target;
    },

    async submit(visit: Visit, { message, metadata, acceptedOutputModes }: Sending): Promise<Thread> {
      const thread = await continued(visit, message);
      const contextId = thread?.first.context_id ?? (message.contextId || crypto.randomUUID());
      const params = {
        message: { ...message, contextId, taskId: thread?.first.id },
        metadata,
        // Whether or not the caller waits, a push agent must give the server its whole answer.
        configuration: { acceptedOutputModes, blocking: true },
      };
      const submission = {
        ...normalise({ method: SEND, params }),
        source: senderOf(visit.caller),
        timeoutSeconds: visit.timeoutSeconds,
      };
      const row = await db.write((tx) => tasks.admit(tx, { ...submission, targetId: visit.targetId }));
      return thread ? withTurn(thread, row) : threadOf(db.read, row);
    },

    async list(visit: Visit, listing: Listing): Promise<TaskPage> {
      const scope = { targetId: visit.targetId, source: onlyFrom(visit) };
      const { threads, ...page } = await listThreads(db.read, scope, listing);
      const found = threads.map((thread) => view(thread, listing.historyLength));
      return {
        tasks: found.map((task) => (listing.includeArtifacts ? task : { ...task, artifacts: undefined })),
        ...page,
      };
    },

    async cancel(visit: Visit, id: string): Promise<Task> {
      let thread = await find(visit, id);
      const { first, last } = thread;
      const sender = senderOf(visit.caller);
      if (sender !== USER && sender !== first.source)
        throw forbidden("only an admin or the task's sender may cancel it");
      if (isOpen(last)) {
        thread = withTurn(thread, await tasks.cancel(last.id, visit.caller));
      } else if (isInterrupted(stateOf(last))) {
        // Only the agent still holds this task open.
        const letter = { envelope: cancellationOf(first), repeatable: false, parentId: null };
        const row = await db.write((tx) =>
          tasks.admit(tx, { ...letter, source: first.source, targetId: first.target_id }),
        );
        thread = await wait(visit, withTurn(thread, row), (turn) => !isOpen(turn) || turn.state === "submitted");
      }
      const state = stateOf(thread.last);
      if (state === "canceled") return view(thread);
      const cause = thread.last.id === last.id ? `it is ${state}` : (thread.last.error ?? "its agent did not do so");
      throw new RpcError("notCancelable", `the task cannot be canceled: ${cause}`);
    },
  };
}

export type Service = ReturnType<typeof createService>;
