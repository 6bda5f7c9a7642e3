import type { ToolResultPart } from "ai";
import { fullName } from "../../protocol/model-names.ts";
import type { ResolvedModel } from "../../protocol/models.ts";
import { messageOf, truncate } from "../../protocol/values.ts";
import type { Outcome } from "../runtime.ts";
import { readArguments, type Tool, type ToolContext } from "../tools/tool.ts";
import { createAsk } from "./ask.ts";
import { openConversation, transcriptOf } from "./conversation.ts";
import type { CallModel, RequestedCall } from "./model.ts";

const SHOWN_LENGTH = 2000;
const CUT_OFF: Record<string, string> = {
  length: "\n\n[The answer stops here: the model reached its output limit.]",
  "content-filter": "\n\n[The answer stops here: the model or its provider declined to go on.]",
};

interface LoopOptions {
  model: ResolvedModel;
  callModel: CallModel;
  system: string;
  tools: Tool[];
  context: ToolContext;
}

/** Asks the model and runs the tools that it calls, until it answers without calling any. */
export async function converse({ model, callModel, system, tools, context }: LoopOptions): Promise<Outcome> {
  const { job } = context;
  const limit = job.profile.config.max_tool_calls_per_task;
  const ask = createAsk({ model, callModel, tools, job, system });
  const conversation = openConversation(job.task, fullName(model));
  let used = 0;

  for (;;) {
    const { text, calls, message, finishReason } = await ask(conversation);
    if (calls.length === 0) {
      const result = text + (CUT_OFF[finishReason] ?? "");
      return { result, transcript: transcriptOf(job.task, conversation, result, fullName(model)) };
    }
    // The model was told of the limit in the last round, and had its chance to answer with what it had.
    if (used > limit) {
      throw new Error(
        `the task needed more than its limit of ${limit} tool calls; raise compliance.max_tool_calls_per_task in config.yaml`,
      );
    }

    const results: Promise<ToolResultPart>[] = [];
    let decider: Tool | undefined;
    for (const call of calls) {
      job.signal.throwIfAborted();
      const tool = tools.find(({ name }) => name === call.toolName);
      const number = ++used;
      const result = track(call, number, context, () => {
        if (number > limit)
          throw new Error(`not run: the limit of ${limit} tool calls is used up; answer now with what you have`);
        if (!tool) throw new Error(`there is no such tool; you have ${tools.map(({ name }) => name).join(", ")}`);
        if (finishReason === "length" && call === calls.at(-1)) {
          throw new Error("not run: your reply reached its output limit inside this call; send less at a time");
        }
        if (decider && !tool.decides) throw new Error(`not run: read the result of ${decider.name} first`);
        return tool.run(readArguments(tool, call.input), context);
      });
      results.push(result);
      if (tool?.decides) decider = tool;
      if (!tool?.waits) await result;
    }
    conversation.rounds.push([message, { role: "tool", content: await Promise.all(results) }]);
  }
}

/** Shows a call as it starts and ends. Its failure is a result, for the model to deal with. */
async function track(
  { toolCallId, toolName, input }: RequestedCall,
  number: number,
  { job }: ToolContext,
  run: () => string | Promise<string>,
): Promise<ToolResultPart> {
  // Some providers give every call the same id, so theirs will not do for showing.
  const shown = {
    id: `${job.task.attempt}.${number}`,
    name: truncate(toolName, 200),
    input: truncate(JSON.stringify(input ?? {}), SHOWN_LENGTH),
  };
  const startedAt = performance.now();
  job.showTool({ ...shown, state: "running" });
  const { ok, value } = await Promise.try(run).then(
    (output) => ({ ok: true, value: storable(output) }),
    (error) => ({ ok: false, value: storable(`Error: ${messageOf(error)}`) }),
  );
  job.showTool({
    ...shown,
    state: ok ? "ok" : "error",
    output: truncate(value, SHOWN_LENGTH),
    duration_ms: Math.round(performance.now() - startedAt),
  });
  return { type: "tool-result", toolCallId, toolName, output: { type: ok ? "text" : "error-text", value } };
}

/** Programs and other servers give any bytes, and the database takes neither NUL nor half a surrogate pair. */
function storable(text: string): string {
  return text.replaceAll("\0", "\uFFFD").toWellFormed();
}
