import type { Database } from "../../infra/database/database.ts";
import { badRequest, conflict } from "../../infra/errors.ts";
import { conform } from "../../infra/http/conform.ts";
import { type CallName, CallParams, type CallResults } from "../../protocol/link.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import type { Task } from "../../protocol/task.ts";
import { isUuid } from "../../protocol/values.ts";
import type { Notify } from "../activity/notify.ts";
import type { Approvals } from "../approvals/approvals.ts";
import { workspaceIdFrom } from "../auth/caller.ts";
import type { Delegations } from "../delegations/delegations.ts";
import { isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import { taskNotFound } from "../delivery/watch.ts";
import type { Events } from "../events/events.ts";
import { createConfigEdits } from "../files/config-edits.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { checkDepth } from "./frames.ts";
import type { Slots } from "./slots.ts";

export interface Calling {
  workspaceId: string;
  slots: Slots;
  /** Aborts when the link closes. */
  signal: AbortSignal;
}

/** Answers what an agent asks over its link. A `Refusal` goes back to it, and so to its model. */
export type AnswerCall = (name: string, params: unknown, from: Calling) => Promise<unknown>;

type Handlers = { [Name in CallName]: (params: CallParams<Name>, from: Calling) => Promise<CallResults[Name]> };

interface Deps {
  db: Database;
  events: Events;
  workspaces: Workspaces;
  tasks: Tasks;
  delegations: Delegations;
  notify: Notify;
  approvals: Approvals;
}

export function createCalls({ db, events, workspaces, tasks, delegations, notify, approvals }: Deps): AnswerCall {
  const configEdits = createConfigEdits({ db, events, workspaces });
  const view = async (row: TaskRow): Promise<Task> => (await tasks.views([row]))[0] as Task;

  const handlers: Handlers = {
    peers: async (_, { workspaceId }) => workspaces.peers(await workspaces.require(workspaceId)),
    workspace: async (_, { workspaceId }) => workspaces.ownView(await workspaces.require(workspaceId)),
    delegations: async (_, { workspaceId }) => tasks.views(await delegations.tasksOf(workspaceId)),

    async delegate({ task_id, target_id, text, message_id }, { workspaceId }) {
      const request = { sourceId: workspaceId, targetId: workspaceIdFrom(target_id), text: withinLimit(text) };
      const { task, refusal } = await delegations.start({ ...request, key: message_id, parentId: task_id });
      if (!task) throw refusal ?? conflict("this message_id belongs to a delegation without a task");
      return view(task);
    },

    async wait({ task_id, delegation_id, timeout_ms }, { workspaceId, slots, signal }) {
      const task = await tasks.store.find(delegation_id);
      if (task?.source !== workspaceId) throw taskNotFound();
      if (!isOpen(task) || timeout_ms === 0) return view(task);
      const ended = tasks.until(task.id, (row) => !isOpen(row), { timeoutMs: timeout_ms ?? undefined, signal });
      return view(await slots.whileWaiting(task_id, ended));
    },

    async notify({ id, message, attachments }, { workspaceId }) {
      if (!isUuid(id)) throw badRequest("id must be a UUID");
      await notify(workspaceId, { id, message: withinLimit(message), attachments });
      return null;
    },

    async write_config({ path, content }, { workspaceId }) {
      await configEdits.save(workspaceId, { [path]: content }, "workspace");
      return null;
    },

    async approval({ task_id, key, action, reason, context }, { workspaceId, slots, signal }) {
      if (!slots.task(task_id)) throw taskNotFound();
      if (JSON.stringify(context ?? {}).length > MIB) throw badRequest(`context is larger than ${describeSize(MIB)}`);
      const asked = await approvals.request({ workspaceId, taskId: task_id, key, action, reason, context });
      return asked.status === "pending" ? slots.whileWaiting(task_id, approvals.untilDecided(asked.id, signal)) : asked;
    },
  };

  return async (name, params, from) => {
    if (!Object.hasOwn(handlers, name)) throw badRequest("this server does not know that call; upgrade it");
    conform(CallParams[name as CallName], params, name);
    checkDepth(params, name);
    return handlers[name as CallName](params as never, from);
  };
}

function withinLimit(text: string): string {
  if (text === "" || Buffer.byteLength(text) > MIB) throw badRequest(`a message has 1 byte to ${describeSize(MIB)}`);
  return text;
}
