import { setTimeout as sleep } from "node:timers/promises";
import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import { dig } from "../../protocol/values.ts";
import { tryJson } from "../../protocol/wire.ts";
import { SEND } from "../delivery/envelope.ts";
import { type CallResult, isUnfinished } from "../delivery/reply.ts";
import { envelopeOf, type TaskRow } from "../delivery/row.ts";
import { CANCEL, GET } from "./dialect.ts";

const BACKOFF: Backoff = { firstMs: 50, growth: 1.5, longestMs: 2000 };
const MAX_MISSES = 8;
const CANCEL_LIMIT_MS = 10_000;

/** One JSON-RPC call, in 0.3 form, to the agent. Never rejects. */
export type Ask = (request: string, signal: AbortSignal) => Promise<CallResult>;

function resultOf(call: CallResult): unknown {
  return call.kind === "answered" ? dig(tryJson(call.outcome.response ?? ""), "result") : undefined;
}

function requestAbout(task: TaskRow, method: string, agentTaskId: string): string {
  // The sender's own id, since the last answer is relayed to it.
  return JSON.stringify({ jsonrpc: "2.0", id: envelopeOf(task).id ?? task.id, method, params: { id: agentTaskId } });
}

/** The agent's id of the task that it answered with, if that is still in progress. */
export function unfinishedIn(call: CallResult): string | undefined {
  const result = resultOf(call);
  const id = dig(result, "id");
  return isUnfinished(dig(result, "status", "state")) && typeof id === "string" ? id : undefined;
}

/** Asks after a task that the agent goes on with, until it has ended or `signal` aborts. */
export async function awaitRemote(
  ask: Ask,
  task: TaskRow,
  { first, agentTaskId }: { first: Extract<CallResult, { kind: "answered" }>; agentTaskId: string },
  signal: AbortSignal,
): Promise<CallResult> {
  const { response } = first.outcome;
  // Whoever asked about a task has been answered, whatever its state.
  if (envelopeOf(task).method !== SEND) {
    return { ...first, outcome: { ...first.outcome, state: "completed", error: null, result: response } };
  }
  const request = requestAbout(task, GET, agentTaskId);
  let cause = "";
  for (let round = 0, misses = 0; misses < MAX_MISSES; round++) {
    await sleep(backoffMs(BACKOFF, round), null, { signal }).catch(() => {});
    if (signal.aborted) break;
    const latest = await ask(request, signal);
    const state = dig(resultOf(latest), "status", "state");
    if (state && !isUnfinished(state)) return latest;
    misses = state ? 0 : misses + 1;
    cause = latest.kind === "dropped" ? "it closed the connection" : (latest.outcome.error ?? "it gave no task");
    // An agent that answers, but not with the task, will not do better next time.
    if (!state && latest.kind === "answered" && latest.outcome.response != null) break;
  }
  const error = `the agent answered before its task had ended, and asking for that task failed: ${cause}`;
  return { ...first, outcome: { ...first.outcome, error } };
}

/** Nobody waits for this: the server's task has ended, whatever the agent makes of it. */
export function cancelRemote(ask: Ask, task: TaskRow, agentTaskId: string): void {
  void ask(requestAbout(task, CANCEL, agentTaskId), AbortSignal.timeout(CANCEL_LIMIT_MS));
}
