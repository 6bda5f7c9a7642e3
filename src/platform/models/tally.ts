import type { ProviderKind } from "../../protocol/models.ts";
import { isObject } from "../../protocol/values.ts";

const BYTES_PER_TOKEN = 4;
const MAX_TOKENS = 10_000_000;
/** An image costs about this much, however long its base64 is. */
const TOKENS_PER_ATTACHMENT = 1500;
const ATTACHMENT = /(?:;base64,|"data": ?")[\w+/=]{1000}[\w+/=]*/g;
const WRITTEN_FIELDS = new Set([
  "arguments",
  "content",
  "input",
  "partial_json",
  "reasoning",
  "reasoning_content",
  "text",
  "thinking",
]);
/** Anthropic's prices for its prompt cache, as multiples of the input price. */
const CACHE_RATE = { read: 0.1, write: 1.25 };

export interface TokenUsage {
  input: number;
  output: number;
  /** `input`, with cached tokens weighed by what they cost. */
  billedInput: number;
  estimated: boolean;
}

/** Counts one call's tokens from its reply, whole or event by event. */
export interface Tally {
  add(reply: Record<string, unknown>): void;
  /** The model has said why it stopped. */
  finished(): boolean;
  usage(): TokenUsage;
}

export function createTally(kind: ProviderKind, requestBody: string): Tally {
  // A stream may report usage many times, each a running total.
  const reported = new Map<string, number>();
  const count = (field: string): number => reported.get(field) ?? 0;
  let writtenBytes = 0;
  let finished = false;

  function counts(): Omit<TokenUsage, "estimated"> {
    if (kind === "anthropic") {
      const [fresh, read, write] = [
        count("input_tokens"),
        count("cache_read_input_tokens"),
        count("cache_creation_input_tokens"),
      ];
      const billedInput = fresh + read * CACHE_RATE.read + write * CACHE_RATE.write;
      return { input: fresh + read + write, billedInput, output: count("output_tokens") };
    }
    const input = count("prompt_tokens");
    // Some providers count reasoning in the total alone.
    const output = Math.max(count("completion_tokens"), input && count("total_tokens") - input);
    return { input, billedInput: input, output };
  }

  return {
    add(reply) {
      const usage = reply.usage ?? (isObject(reply.message) ? reply.message.usage : undefined);
      for (const [field, value] of Object.entries(isObject(usage) ? usage : {})) {
        if (typeof value === "number" && value > 0) reported.set(field, Math.min(Math.ceil(value), MAX_TOKENS));
      }
      writtenBytes += bytesWritten(reply.choices ?? reply.delta ?? reply.content);
      finished ||= givesStopReason(reply);
    },
    finished: () => finished,
    usage() {
      const known = counts();
      // Servers that do not count send zeros, and a stream that was cut has not sent its last count.
      const outputKnown = known.output > 0 ? finished : writtenBytes === 0;
      const input = known.input || estimateInput(requestBody);
      return {
        input,
        billedInput: known.billedInput || input,
        output: outputKnown ? known.output : Math.max(known.output, Math.ceil(writtenBytes / BYTES_PER_TOKEN)),
        estimated: known.input === 0 || !outputKnown,
      };
    },
  };
}

function givesStopReason({ choices, delta, stop_reason }: Record<string, unknown>): boolean {
  if (Array.isArray(choices)) return choices.some((choice) => choice?.finish_reason);
  return Boolean(isObject(delta) ? delta.stop_reason : stop_reason);
}

function bytesWritten(value: unknown, written = false, depth = 0): number {
  if (typeof value === "string") return written ? Buffer.byteLength(value) : 0;
  if (typeof value !== "object" || value === null || depth > 20) return 0;
  let bytes = 0;
  for (const [field, inner] of Object.entries(value)) {
    bytes += bytesWritten(inner, written || WRITTEN_FIELDS.has(field), depth + 1);
  }
  return bytes;
}

function estimateInput(body: string): number {
  const pieces = body.split(ATTACHMENT);
  const bytes = pieces.reduce((sum, piece) => sum + Buffer.byteLength(piece), 0);
  return Math.ceil(bytes / BYTES_PER_TOKEN) + (pieces.length - 1) * TOKENS_PER_ATTACHMENT;
}
