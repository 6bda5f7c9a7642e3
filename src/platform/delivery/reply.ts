import { type RpcId, textOf, textPart } from "../../protocol/a2a.ts";
import { dig, isObject } from "../../protocol/values.ts";
import type { TaskRow } from "./row.ts";
import type { Outcome } from "./store.ts";

const TASK_FAILED = -32000;
const MAX_REPORTED_TOKENS = 10_000_000;
const FAILURES: ReadonlySet<unknown> = new Set(["failed", "rejected", "canceled", "auth-required", "unknown"]);

export type CallResult =
  | { kind: "answered"; outcome: Outcome; usage?: ReturnType<typeof reportedUsage> }
  | { kind: "unreached"; outcome: Outcome }
  /** The agent closed the connection without a word, which is how a busy one behaves. */
  | { kind: "dropped" };

/** The JSON-RPC answer to a finished task that no push agent answered in its own words. */
export function rpcAnswer(row: TaskRow, id: RpcId): unknown {
  const ids = { taskId: row.id, contextId: row.context_id };
  if (row.state !== "completed") {
    return { jsonrpc: "2.0", id, error: { code: TASK_FAILED, message: row.error, data: { ...ids, state: row.state } } };
  }
  const parts = [textPart(row.result ?? "")];
  return {
    jsonrpc: "2.0",
    id,
    result: { kind: "message", role: "agent", messageId: `${row.id}-reply`, ...ids, parts },
  };
}

export function isUnfinished(state: unknown): boolean {
  return state === "submitted" || state === "working";
}

/** What a push agent's 2xx answer means for its task, if that is the last to be heard of it. */
export function outcomeOf(response: string, body: unknown): Outcome {
  const error = dig(body, "error");
  if (error) return { state: "failed", response, error: errorText(error) ?? "the agent answered with an error" };
  const result = dig(body, "result");
  const artifacts = dig(result, "artifacts");
  const remark = textOf(dig(result, "status", "message", "parts"));
  const state = dig(result, "status", "state");
  if (isUnfinished(state)) return { state: "failed", response, error: `the agent left its task ${state}` };
  if (FAILURES.has(state)) return { state: "failed", response, error: remark || `the agent's task ended as ${state}` };
  const produced = Array.isArray(artifacts) ? artifacts.flatMap((artifact) => dig(artifact, "parts") ?? []) : [];
  if (state === "input-required") {
    // The question is the answer to this message; the reply to it is another.
    const question = remark || "The agent needs more input before it can go on.";
    return { state: "completed", response, result: [textOf(produced), question].filter(Boolean).join("\n\n") };
  }
  return {
    state: "completed",
    response,
    result: textOf(dig(result, "parts")) || textOf(produced) || remark || response,
  };
}

export function errorText(error: unknown): string | undefined {
  const text = isObject(error) ? error.message : error;
  return typeof text === "string" && text !== "" ? text : undefined;
}

/** The tokens that an agent which calls its model itself says it used. */
export function reportedUsage(body: unknown): { input_tokens: number; output_tokens: number } | undefined {
  const usage = dig(body, "result", "usage") ?? dig(body, "usage");
  const count = (key: string): number => {
    const value = dig(usage, key);
    return typeof value === "number" ? Math.min(Math.max(Math.trunc(value), 0), MAX_REPORTED_TOKENS) : 0;
  };
  const tokens = { input_tokens: count("input_tokens"), output_tokens: count("output_tokens") };
  return tokens.input_tokens + tokens.output_tokens > 0 ? tokens : undefined;
}
