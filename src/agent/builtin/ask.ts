import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import { fullName } from "../../protocol/model-names.ts";
import type { ResolvedModel } from "../../protocol/models.ts";
import type { Job } from "../runtime.ts";
import type { Tool } from "../tools/tool.ts";
import type { Conversation } from "./conversation.ts";
import type { CallModel, ModelReply } from "./model.ts";
import { ModelFailure } from "./model-failure.ts";
import { estimateTokens, fit } from "./window.ts";

const MAX_EMPTY_REPLIES = 3;
const MAX_INTERRUPTIONS = 3;
const BACKOFF: Backoff = { firstMs: 250, growth: 4 };
/** Bounds the cost of a long conversation when nobody has stated a window. */
const ASSUMED_WINDOW = 200_000;
const MAX_REPLY_TOKENS = 32_000;
/** Estimates run high by up to this much, so only a request beyond it is refused unsent. */
const ESTIMATE_MARGIN = 1.3;
const NUDGE = "\n\nYour last reply was empty. Write your answer now, or call a tool.";

/** Windows that providers' errors have revealed. Each `setup` brings a new key, so a raised window is noticed. */
const revealed = new WeakMap<ResolvedModel, number>();

interface AskOptions {
  model: ResolvedModel;
  callModel: CallModel;
  system: string;
  tools: Tool[];
  job: Job;
}

/** Gives a function that gets the model's next reply, which has text or a tool call, mending what can be mended. */
export function createAsk({
  model,
  callModel,
  system,
  tools,
  job,
}: AskOptions): (conversation: Conversation) => Promise<ModelReply> {
  const fixed =
    estimateTokens([system + NUDGE, tools.map((tool) => [tool.name, tool.description, tool.schema])]) +
    20 * tools.length;
  const tooSmall = `the prompt, the tools and this message do not fit the context window of ${fullName(model)}`;
  const remedy = "shorten them or choose a model with a larger window";
  let ceiling = Number.POSITIVE_INFINITY;

  return async (conversation) => {
    let empty = 0;
    let interruptions = 0;
    let refused: { size: number; words: string } | undefined;

    for (;;) {
      const window = revealed.get(model) ?? model.context_window;
      const replyTokens = Math.min(Math.floor((window ?? ASSUMED_WINDOW) / 4), MAX_REPLY_TOKENS);
      const messages = fit(conversation, Math.min((window ?? ASSUMED_WINDOW) - replyTokens, ceiling) - fixed);
      const size = fixed + estimateTokens(messages);
      if (refused && size >= refused.size)
        throw new Error(`${tooSmall}; ${remedy}. The provider said: ${refused.words}`);
      // Some servers drop the start of an oversized prompt without a word, and answer anyway.
      if (!refused && window !== null && size > window * ESTIMATE_MARGIN) {
        throw new Error(`${tooSmall} (about ${size} tokens of ${window}); ${remedy}`);
      }

      let reply: ModelReply;
      try {
        reply = await callModel({
          system: empty > 0 ? system + NUDGE : system,
          messages,
          tools,
          replyTokens: window === null ? undefined : replyTokens,
          signal: job.signal,
          onText: job.showText,
        });
      } catch (error) {
        if (!(error instanceof ModelFailure)) throw error;
        const { overflow, window: stated, interrupted } = error.facts;
        if (overflow && stated !== undefined && stated < (window ?? Number.POSITIVE_INFINITY)) {
          revealed.set(model, stated);
          // The same messages may pass now that the reply is limited too.
          refused = { size: size + 1, words: error.message };
        } else if (overflow) {
          ceiling = fixed + (size - fixed) / 2;
          refused = { size, words: error.message };
        } else if (!job.isLinked()) {
          // The gateway went away with the server, which says nothing about this task.
          await job.untilLinked();
        } else if (interrupted && ++interruptions < MAX_INTERRUPTIONS) {
          await Bun.sleep(backoffMs(BACKOFF, interruptions - 1));
          await job.untilLinked();
        } else {
          throw error;
        }
        job.showText("");
        continue;
      }

      if (reply.text !== "" || reply.calls.length > 0) return reply;
      if (reply.finishReason === "content-filter") throw new Error(`${fullName(model)} declined to answer`);
      if (++empty === MAX_EMPTY_REPLIES) throw new Error(emptyReplies(model, reply));
    }
  };
}

function emptyReplies(model: ResolvedModel, { finishReason }: ModelReply): string {
  const hint =
    finishReason === "length"
      ? "it reached its output limit before it wrote anything"
      : "check that it supports tools, and state its context window in the model settings if that is small";
  return `${fullName(model)} gave an empty reply ${MAX_EMPTY_REPLIES} times in a row; ${hint}`;
}
