import type { Task } from "../../protocol/task.ts";
import { isFinal } from "../../protocol/task-state.ts";
import { isUuid, truncate } from "../../protocol/values.ts";
import type { Peer } from "../../protocol/workspace.ts";
import { bullets, describePeer, membersOf } from "../prompt.ts";
import type { Job } from "../runtime.ts";
import { defineTool, type Tool, type ToolContext } from "./tool.ts";

/** A status check waits this long for the end, so that a model which polls does not burn its tool calls. */
const STATUS_WAIT_MS = 25_000;

const TARGET = { workspace_id: "Peer's name or id", task: "" };

const delegateAsync = defineTool({
  name: "delegate_task_async",
  description: "Give a peer a task without waiting. Returns a task_id.",
  required: TARGET,
  async run({ workspace_id, task }, context) {
    return JSON.stringify(statusOf(await delegate(await findPeer(workspace_id, context.job), task, context)));
  },
});

export const DELEGATION_TOOLS: Tool[] = [
  defineTool({
    name: "delegate_task",
    description: "Give a peer a task and wait for its answer. Several calls run at once.",
    required: TARGET,
    waits: true,
    run: async ({ workspace_id, task }, context) => answerOf(await findPeer(workspace_id, context.job), task, context),
  }),
  delegateAsync,
  { ...delegateAsync, name: "delegate_to_workspace", description: "Same as delegate_task_async." },
  defineTool({
    name: "check_task_status",
    description: "Status and result of a delegated task.",
    required: { task_id: "" },
    optional: { workspace_id: "" },
    waits: true,
    run: ({ task_id }, { job }) => checkOne(task_id, job),
  }),
  defineTool({
    name: "check_delegation_status",
    description: "Status of one delegated task, or of all.",
    optional: { task_id: "" },
    waits: true,
    run: ({ task_id }, { job }) => (task_id ? checkOne(task_id, job) : checkAll(job)),
  }),
  defineTool({
    name: "route_task_to_team",
    description: "Give one of your members a task and wait. Without a member, lists them.",
    required: { task: "" },
    optional: { preferred_member_id: "Name or id" },
    waits: true,
    leadsOnly: true,
    async run({ task, preferred_member_id: wanted }, context) {
      const { workspace } = context.job.profile;
      const members = membersOf(workspace.id, await context.job.call("peers", {}));
      const member = wanted === undefined ? undefined : match(wanted, members);
      if (member) return answerOf(member.id, task, context);
      const list = bullets(members.map((peer) => describePeer(peer, workspace)));
      if (wanted !== undefined) throw new Error(`${JSON.stringify(wanted)} is not one of your members:\n${list}`);
      return `Nothing was sent yet. Call again with one of these as preferred_member_id:\n${list}`;
    },
  }),
];

function match(wanted: string, peers: Peer[]): Peer | undefined {
  const normal = (text: string): string =>
    text
      .normalize()
      .toLowerCase()
      .replace(/[\s_-]+/g, " ")
      .trim();
  const exact = peers.filter(({ name }) => name === wanted);
  const found =
    exact.length > 0 ? exact : peers.filter(({ id, name }) => [id, name].map(normal).includes(normal(wanted)));
  if (found.length <= 1) return found[0];
  throw new Error(
    `several peers are named ${JSON.stringify(wanted)}; use an id: ${found.map(({ id }) => id).join(", ")}`,
  );
}

/** An id that is not a peer's goes to the server all the same, which knows why it is out of reach. */
async function findPeer(wanted: string, job: Job): Promise<string> {
  if (isUuid(wanted)) return wanted.toLowerCase();
  const peers = await job.call("peers", {});
  const peer = match(wanted, peers);
  if (peer) return peer.id;
  const known = peers.map(({ name }) => name).join(", ") || "none";
  throw new Error(`you have no peer named ${JSON.stringify(wanted)}; your peers: ${known}`);
}

function delegate(targetId: string, text: string, { job, effectId }: ToolContext): Promise<Task> {
  if (text.trim() === "") throw new Error("the task is empty; say what the peer should do");
  const message_id = effectId("delegate", targetId, text);
  return job.call("delegate", { task_id: job.task.id, target_id: targetId, text, message_id });
}

function waitFor(delegationId: string, timeoutMs: number | null, job: Job): Promise<Task> {
  return job.call("wait", { task_id: job.task.id, delegation_id: delegationId, timeout_ms: timeoutMs });
}

async function answerOf(targetId: string, text: string, context: ToolContext): Promise<string> {
  const sent = await delegate(targetId, text, context);
  const { state, result, error } = isFinal(sent.state) ? sent : await waitFor(sent.id, null, context.job);
  if (state === "completed") return result || "The peer finished without any text.";
  throw new Error(`the delegation ended as ${state}${error ? `: ${error}` : ""}`);
}

async function checkOne(taskId: string, job: Job): Promise<string> {
  const id = taskId.trim();
  if (!isUuid(id)) throw new Error("task_id must be the id that delegate_task_async returned");
  return JSON.stringify(statusOf(await waitFor(id, STATUS_WAIT_MS, job)));
}

async function checkAll(job: Job): Promise<string> {
  let tasks = await job.call("delegations", {});
  const awaited = tasks.findLast((task) => task.parent_task_id === job.task.id && !isFinal(task.state));
  if (awaited) {
    await waitFor(awaited.id, STATUS_WAIT_MS, job);
    tasks = await job.call("delegations", {});
  }
  // Only this task's own delegations come with their results: the rest belong to other conversations.
  return JSON.stringify(
    tasks.map((task) => ({
      task: truncate(task.message, 100),
      ...statusOf(task.parent_task_id === job.task.id ? task : { ...task, result: null }),
    })),
  );
}

function statusOf({ id, target_id, state, result, error }: Task): Record<string, string | undefined> {
  return {
    task_id: id,
    workspace_id: target_id,
    status: state,
    result: result ?? undefined,
    error: error ?? undefined,
  };
}
