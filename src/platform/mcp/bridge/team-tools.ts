import { Type } from "@sinclair/typebox";
import { conflict, Refusal } from "../../../infra/errors.ts";
import { Uuid } from "../../../protocol/schema.ts";
import type { Peer } from "../../../protocol/workspace.ts";
import type { Notify } from "../../activity/notify.ts";
import type { Delegations } from "../../delegations/delegations.ts";
import { isOpen, type TaskRow } from "../../delivery/row.ts";
import type { Tasks } from "../../delivery/tasks.ts";
import type { Links } from "../../link/links.ts";
import type { Workspaces } from "../../workspaces/workspaces.ts";
import { type BridgeTool, tool } from "./tool.ts";

const DELEGATE_WAIT_MS = 30_000;

const Assignment = {
  workspace_id: { ...Uuid, description: "The peer's id, from list_peers" },
  task: Type.String({ minLength: 1, description: "What to do, with all the context that the peer needs" }),
};

export interface TeamDeps {
  workspaces: Workspaces;
  tasks: Tasks;
  delegations: Delegations;
  links: Links;
  notify: Notify;
}

function brief({ id, name, role, status, tier }: Pick<Peer, "id" | "name" | "role" | "status" | "tier">): object {
  return { id, name, role: role ?? "", status, tier };
}

export function teamTools({ workspaces, tasks, delegations, links, notify }: TeamDeps): BridgeTool[] {
  async function delegate(sourceId: string, target: string, text: string): Promise<TaskRow> {
    const { task, refusal } = await delegations.start({ sourceId, targetId: target.toLowerCase(), text });
    if (!task) throw refusal;
    return task;
  }

  return [
    tool({
      name: "list_peers",
      description: "List the workspaces that you can delegate to: your siblings, children and parent.",
      input: {},
      readOnly: true,
      run: async (_, { workspaceId }) => (await workspaces.peers(await workspaces.require(workspaceId))).map(brief),
    }),
    tool({
      name: "get_workspace_info",
      description: "Your own id, name, role, status, tier and parent.",
      input: {},
      readOnly: true,
      async run(_, { workspaceId }) {
        const own = await workspaces.require(workspaceId);
        return { ...brief(own), parent_id: own.parent_id ?? undefined };
      },
    }),
    tool({
      name: "delegate_task",
      description:
        "Give a peer a task and wait up to 30 seconds for its reply. For longer work, use delegate_task_async.",
      input: Assignment,
      async run({ workspace_id, task: text }, { workspaceId, signal }) {
        const sent = await delegate(workspaceId, workspace_id, text);
        const waiting = tasks.until(sent.id, (row) => !isOpen(row), { timeoutMs: DELEGATE_WAIT_MS, signal });
        const task = await links.whileWaiting(sent, waiting);
        if (isOpen(task)) {
          throw new Refusal(
            504,
            `no reply yet, but the work goes on, so do not send it again; call check_task_status with task_id ${task.delegation_id}`,
          );
        }
        if (task.state !== "completed") throw conflict(`the task ended as ${task.state}: ${task.error}`);
        return task.result ?? "";
      },
    }),
    tool({
      name: "delegate_task_async",
      description: "Give a peer a task without waiting. Pass the task_id that comes back to check_task_status.",
      input: Assignment,
      async run({ workspace_id, task }, { workspaceId }) {
        const { delegation_id, target_id } = await delegate(workspaceId, workspace_id, task);
        return { task_id: delegation_id, status: "dispatched", target_id };
      },
    }),
    tool({
      name: "check_task_status",
      description: "How a task that you delegated stands: queued, dispatched, completed with its result, or failed.",
      input: {
        workspace_id: Type.Optional(Type.String({ description: "The peer that has the task" })),
        task_id: Type.String({ minLength: 1, maxLength: 200 }),
      },
      readOnly: true,
      async run({ workspace_id, task_id }, { workspaceId }) {
        const delegation = await delegations.find(workspaceId, task_id);
        if (!delegation) return { task_id, status: "not_found", target_id: workspace_id };
        const { status, target_id } = delegation;
        return { task_id, status, target_id, ...(await delegations.outcomeOf(delegation)) };
      },
    }),
    tool({
      name: "send_message_to_user",
      description:
        "Send the user a message in your chat. If wait_for_message gave you one from the user that you have not " +
        "answered, this becomes its answer, so send no progress notes before reply_to_message.",
      input: { message: Type.String({ minLength: 1 }) },
      async run({ message }, { workspaceId }) {
        await notify(workspaceId, { message });
        return "Message sent.";
      },
    }),
  ];
}
