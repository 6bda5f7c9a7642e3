import type { AgentFrame, CallName, CallParams, CallResults, ServerFrame } from "../../protocol/link.ts";
import { describeSize } from "../../protocol/sizes.ts";
import type { ToolCall } from "../../protocol/task.ts";
import { MAX_FRAME_BYTES } from "../../protocol/wire.ts";
import type { Job } from "../runtime.ts";

/** Tokens that come faster than this share a frame. */
const TEXT_INTERVAL_MS = 40;

type Result = Extract<AgentFrame, { type: "done" | "failed" }>;
export type Answer = Extract<ServerFrame, { type: "reply" | "refusal" }>;

/** One task's traffic with the server. It keeps whatever a new link would have to be told again. */
export interface TaskLine extends Pick<Job, "call" | "showText" | "showTool" | "isLinked" | "untilLinked"> {
  /** Ignores the answers to other tasks' calls. */
  answer(frame: Answer): void;
  finish(result: Result): void;
  suspend(): void;
  /** The server has delivered the task again, so it expects to hear of it. */
  resume(): void;
}

interface LineOptions {
  taskId: string;
  signal: AbortSignal;
  send(frame: AgentFrame): void;
  nextCallId(): number;
}

export function createTaskLine({ taskId, signal, send, nextCallId }: LineOptions): TaskLine {
  const unanswered = new Map<number, { frame: AgentFrame } & PromiseWithResolvers<unknown>>();
  const tools = new Map<string, ToolCall>();
  let outage: PromiseWithResolvers<void> | undefined;
  let result: Result | undefined;
  let text = "";
  let sentText = "";
  let textTimer: Timer | undefined;

  function post(frame: AgentFrame): void {
    if (!outage) send(frame);
  }

  function flushText(): void {
    clearTimeout(textTimer);
    textTimer = undefined;
    if (text === sentText || signal.aborted) return;
    const offset = text.startsWith(sentText) ? sentText.length : 0;
    const frame = { type: "text", task_id: taskId, offset, delta: text.slice(offset) } as const;
    if (fits(frame)) post(frame);
    sentText = text;
    textTimer = setTimeout(flushText, TEXT_INTERVAL_MS);
  }

  signal.addEventListener("abort", () => {
    for (const { reject } of unanswered.values()) reject(signal.reason);
    unanswered.clear();
    outage?.resolve();
  });

  return {
    async call<Name extends CallName>(name: Name, params: CallParams<Name>) {
      signal.throwIfAborted();
      const frame = { type: "call", id: nextCallId(), name, params } as const;
      if (!fits(frame)) throw new Error(tooLarge("the request"));
      const pending = { frame, ...Promise.withResolvers() };
      unanswered.set(frame.id, pending);
      post(frame);
      return (await pending.promise) as CallResults[Name];
    },
    answer(frame) {
      const pending = unanswered.get(frame.id);
      unanswered.delete(frame.id);
      if (frame.type === "reply") pending?.resolve(frame.result);
      else pending?.reject(new Error(frame.error));
    },
    showText(soFar) {
      // Half of a surrogate pair waits for the other half.
      text = /[\uD800-\uDBFF]/.test(soFar.slice(-1)) ? soFar.slice(0, -1) : soFar;
      if (!textTimer) flushText();
    },
    showTool(call) {
      if (signal.aborted) return;
      flushText();
      tools.set(call.id, call);
      post({ type: "tool", task_id: taskId, call });
    },
    finish(frame) {
      flushText();
      result = fits(frame) ? frame : { type: "failed", task_id: taskId, error: tooLarge("the answer") };
      post(result);
    },
    isLinked: () => !outage,
    async untilLinked() {
      if (!signal.aborted) await outage?.promise;
      signal.throwIfAborted();
    },
    suspend() {
      outage ??= Promise.withResolvers();
    },
    resume() {
      outage?.resolve();
      outage = undefined;
      for (const call of tools.values()) post({ type: "tool", task_id: taskId, call });
      sentText = "";
      flushText();
      for (const { frame } of unanswered.values()) post(frame);
      if (result) post(result);
    },
  };
}

/** The server closes a link over a larger frame, and the next link would repeat it. */
function fits(frame: AgentFrame): boolean {
  return Buffer.byteLength(JSON.stringify(frame)) <= MAX_FRAME_BYTES;
}

function tooLarge(what: string): string {
  return `${what} is larger than the ${describeSize(MAX_FRAME_BYTES)} that a link carries`;
}
