import type * as acp from "@agentclientprotocol/sdk";
import { MIB } from "../../protocol/sizes.ts";
import type { ToolCall } from "../../protocol/task.ts";
import { truncate } from "../../protocol/values.ts";
import type { Job } from "../runtime.ts";

const MAX_TEXT_LENGTH = 2 * MIB;
const MAX_SHOWN_CALLS = 1000;

const CUT_SHORT: Partial<Record<acp.StopReason, string>> = {
  max_tokens: "it reached its limit of tokens",
  max_turn_requests: "it reached its limit of model calls",
  refusal: "its model refused to go on",
  cancelled: "it cancelled the turn",
};

/** What a coding agent says and asks during one task. */
export interface Turn {
  update(update: acp.SessionUpdate): void;
  /** Waits for a human. */
  permit(request: acp.RequestPermissionRequest): Promise<acp.RequestPermissionOutcome>;
  /** Throws unless the turn came to its own end. */
  answer(reason: acp.StopReason): string;
}

export function createTurn(job: Job, stop: (cause: string) => unknown): Turn {
  const calls = new Map<string, { call: ToolCall; startedAt: number }>();
  const asked = new Map<string, number>();
  let text = "";
  let gap = "";

  function say(chunk: string): void {
    if (text.length > MAX_TEXT_LENGTH) return;
    text += gap + chunk;
    gap = "";
    if (text.length > MAX_TEXT_LENGTH) stop(`its answer grew past ${MAX_TEXT_LENGTH} characters`);
    else job.showText(text);
  }

  /** An update has only the fields that changed. */
  function track({ toolCallId, title, name, status, rawInput, ...rest }: acp.ToolCallUpdate): ToolCall {
    const { call: before, startedAt = performance.now() } = calls.get(toolCallId) ?? {};
    const call: ToolCall = {
      id: truncate(toolCallId, 200),
      name: truncate(title || before?.name || name || "tool", 200),
      state: status === "completed" ? "ok" : status === "failed" ? "error" : (before?.state ?? "running"),
      input: rawInput == null ? (before?.input ?? "{}") : truncate(JSON.stringify(rawInput), 2000),
      output: truncate(outputOf(rest), 2000) || before?.output,
    };
    if (call.state !== "running") call.duration_ms = Math.round(performance.now() - startedAt);
    if (before || calls.size < MAX_SHOWN_CALLS) {
      calls.set(toolCallId, { call, startedAt });
      job.showTool(call);
    }
    return call;
  }

  return {
    update(update) {
      if (update.sessionUpdate === "agent_message_chunk" && update.content.type === "text") say(update.content.text);
      if (update.sessionUpdate === "tool_call" && /\S$/.test(text.slice(-1))) gap = "\n\n";
      if (update.sessionUpdate === "tool_call" || update.sessionUpdate === "tool_call_update") track(update);
    },

    async permit({ toolCall, options }) {
      const { name, input } = track(toolCall);
      const action = truncate(toolCall.title?.trim() || name, 10_000);
      const detail = toolCall.rawInput == null ? input : JSON.stringify(toolCall.rawInput);
      // A task that starts over asks under the same keys, and so gets the decisions that were made meanwhile.
      const step = JSON.stringify([job.task.id, action, detail, toolCall.content]);
      const identity = Bun.randomUUIDv5(step, "oid");
      asked.set(identity, (asked.get(identity) ?? 0) + 1);
      try {
        const { status } = await job.call("approval", {
          task_id: job.task.id,
          key: `${identity}:${asked.get(identity)}`,
          action,
          reason: truncate(detail === "{}" ? outputOf(toolCall) : detail, 10_000),
          context: { kind: toolCall.kind, paths: toolCall.locations?.slice(0, 100).map(({ path }) => path) },
        });
        // A human allowed this step, not every later one of its kind.
        const wanted = status === "approved" ? ["allow_once", "allow_always"] : ["reject_once", "reject_always"];
        const [option] = wanted.flatMap((kind) => options.filter((offered) => offered.kind === kind));
        return option ? { outcome: "selected", optionId: option.optionId } : { outcome: "cancelled" };
      } catch (error) {
        if (job.signal.aborted) return { outcome: "cancelled" };
        throw error;
      }
    },

    answer(reason) {
      const cause =
        text.length > MAX_TEXT_LENGTH ? `its answer grew past ${MAX_TEXT_LENGTH} characters` : CUT_SHORT[reason];
      if (cause) throw new Error(`the coding agent did not finish: ${cause}`);
      return text.trim();
    },
  };
}

function outputOf({ content, rawOutput }: Pick<acp.ToolCallUpdate, "content" | "rawOutput">): string {
  const shown = (content ?? []).flatMap((item) => {
    if (item.type === "diff") return [`${item.path}:\n${item.newText}`];
    return item.type === "content" && item.content.type === "text" ? [item.content.text] : [];
  });
  if (shown.length > 0 || rawOutput == null) return shown.join("\n");
  return typeof rawOutput === "string" ? rawOutput : JSON.stringify(rawOutput);
}
