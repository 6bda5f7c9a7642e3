import type { Database } from "../../infra/database/database.ts";
import { Refusal, unavailable } from "../../infra/errors.ts";
import type { RpcId } from "../../protocol/a2a.ts";
import { isObject } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import type { Submission } from "../delivery/admit.ts";
import { rpcAnswer } from "../delivery/reply.ts";
import { envelopeOf, isOpen, type TaskRow } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Links } from "../link/links.ts";
import type { Schedules } from "../schedules/schedules.ts";
import type { BusyQueue } from "./busy-queue.ts";

export const CALL_LIMIT_MS = 30 * 60_000;

/** Sends a message, waits for as long as the caller does, and answers in the form that the target's mode calls for. */
export type SendThroughProxy = (
  submission: Submission,
  signal: AbortSignal,
  admitted: (task: TaskRow) => void,
) => Promise<Response>;

interface Deps {
  db: Database;
  tasks: Tasks;
  links: Links;
  schedules: Schedules;
  busyQueue: BusyQueue;
  stopping: AbortSignal;
}

export function createProxy({ db, tasks, links, schedules, busyQueue, stopping }: Deps): SendThroughProxy {
  const isQueued = ({ state, transport, attempts, error }: TaskRow): boolean =>
    state === "submitted" && (transport === "poll" || (transport === "push" && (attempts > 0 || error !== null)));

  const isSettled = (task: TaskRow): boolean => !isOpen(task) || isQueued(task);

  async function unfinished(task: TaskRow): Promise<Response> {
    if (isQueued(task)) {
      const message = "The agent is busy; the message is queued and will be delivered when it has room.";
      const queue_depth = await busyQueue.depth(task.target_id);
      return Response.json({ queued: true, queue_id: task.id, queue_depth, message }, { status: 202 });
    }
    const fields = { task_id: task.id, delivery_confirmed: task.started_at !== null };
    if (stopping.aborted) {
      throw unavailable("the server is stopping; the task is stored and will go on", { ...fields, retry_after: 5 });
    }
    throw new Refusal(504, `no answer after 30 minutes; the work goes on, and /tasks/${task.id} shows it`, fields);
  }

  return async (submission, signal, admitted) => {
    const { id = null, method, params } = submission.envelope;
    const blocking = params?.configuration?.blocking !== false;
    // It is this call that does not block. A push agent must still give the server its whole answer.
    if (params?.configuration && !blocking) params.configuration.blocking = true;

    const { task, waiting } = await db.write(async (tx) => {
      const task = (await schedules.runJoinedBy(tx.sql, submission)) ?? (await tasks.admit(tx, submission));
      const patience = { timeoutMs: CALL_LIMIT_MS, signal };
      return { task, waiting: blocking ? tasks.follow(tx, task, isSettled, patience) : undefined };
    });
    admitted(task);

    const queued = { status: "queued", delivery_mode: "poll", method };
    if (!waiting) {
      const result = { kind: "task", id: task.id, contextId: task.context_id, status: { state: task.state } };
      return Response.json({ ...(task.transport === "poll" ? queued : {}), jsonrpc: "2.0", id, result });
    }
    if (task.transport === "poll") return Response.json(queued);
    const settled = await links.whileWaiting(task, waiting);
    if (settled.transport === "poll") return Response.json(queued);
    return isOpen(settled) ? unfinished(settled) : finished(settled, id);
  };
}

function finished(task: TaskRow, id: RpcId): Response {
  const { status = 200, fields } = JSON.parse(task.http ?? "{}");
  if (task.response === null) {
    if (status !== 200) throw new Refusal(status, task.error ?? "", fields);
    return Response.json(rpcAnswer(task, id));
  }
  const body = tryJson(task.response);
  // A repeated message gets the first one's answer, which must carry the id of this call.
  if (isObject(body) && "id" in body && body.id !== id && id !== (envelopeOf(task).id ?? null)) {
    return Response.json({ ...body, id }, { status });
  }
  // Never the agent's own content type: a browser must not take its words for a page of this server.
  const type = body === undefined ? "text/plain; charset=utf-8" : "application/json";
  return new Response(task.response || null, { status, headers: { "content-type": type } });
}
