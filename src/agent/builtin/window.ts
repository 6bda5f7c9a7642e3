import type { ModelMessage } from "ai";
import { isObject, truncate } from "../../protocol/values.ts";

/** On the safe side for prose, which has over four; about right for code and for Chinese. */
const BYTES_PER_TOKEN = 3.5;
const SHORTEST_CUT = 200;

interface Material {
  past: ModelMessage[][][];
  request: ModelMessage;
  rounds: ModelMessage[][];
}

export function estimateTokens(value: unknown): number {
  return Math.ceil(Buffer.byteLength(JSON.stringify(value)) / BYTES_PER_TOKEN);
}

/**
 * As much of a conversation as `budget` tokens hold. The request is never cut and the latest round never
 * dropped, so the result can be over budget. A tool call and its result stay or go together.
 */
export function fit({ past, request, rounds }: Material, budget: number): ModelMessage[] {
  const room = budget - estimateTokens([request]);
  const current = fitRounds(rounds, room);
  return [...fitPast(past, room - estimateTokens(current)), request, ...current];
}

/** Earlier rounds are cut short before the latest is, and dropped only when that is not enough. */
function fitRounds(rounds: ModelMessage[][], room: number): ModelMessage[] {
  if (estimateTokens(rounds) <= room) return rounds.flat();
  const latest = shortenToFit(rounds.slice(-1), rounds.length > 1 ? room * 0.7 : room * 0.9).flat();
  const left = room - estimateTokens(latest);
  const earlier = shortenToFit(rounds.slice(0, -1), left);
  return [...newestThatFit(earlier, left).flat(), ...latest];
}

function shortenToFit(rounds: ModelMessage[][], room: number): ModelMessage[][] {
  for (let limit = Math.floor(room * BYTES_PER_TOKEN); ; limit = Math.floor(limit * 0.8)) {
    const short = rounds.map((round) => shorten(round, Math.max(limit, SHORTEST_CUT)));
    if (limit <= SHORTEST_CUT || estimateTokens(short) <= room) return short;
  }
}

/** What was said matters more than how it was found out, so tool calls get only the room that is left over. */
function fitPast(past: ModelMessage[][][], room: number): ModelMessage[] {
  const plain = past.map((forms) => forms.at(-1) ?? []);
  const kept = newestThatFit(plain, room);
  if (kept.length === 0) {
    // Half of the last exchange is of more use than none of it.
    const last = shortenToFit(plain.slice(-1), room).flat();
    return estimateTokens(last) <= room ? last : [];
  }
  let spare = room - kept.reduce((sum, turn) => sum + estimateTokens(turn), 0);
  for (let back = 1; back <= kept.length; back++) {
    const full = past.at(-back)?.[0] ?? [];
    const extra = estimateTokens(full) - estimateTokens(kept.at(-back));
    if (extra > spare) continue;
    spare -= extra;
    kept[kept.length - back] = full;
  }
  return kept.flat();
}

function newestThatFit(groups: ModelMessage[][], room: number): ModelMessage[][] {
  let used = 0;
  const tooMuch = groups.findLastIndex((group) => {
    used += estimateTokens(group);
    return used > room;
  });
  return groups.slice(tooMuch + 1);
}

/** Cuts each text, tool argument and tool result to `limit` characters, and says so in it. */
export function shorten(messages: ModelMessage[], limit: number): ModelMessage[] {
  const cut = (text: string): string =>
    text.length <= limit ? text : `${truncate(text, limit)}\n[cut to fit: ${limit - 1} of ${text.length} characters]`;
  const cutValues = (values: Record<string, unknown>): Record<string, unknown> =>
    Object.fromEntries(
      Object.entries(values).map(([key, value]) => [key, typeof value === "string" ? cut(value) : value]),
    );

  return messages.map((message) => {
    if (typeof message.content === "string") return { ...message, content: cut(message.content) };
    const content = message.content.map((part) => {
      if (part.type === "text") return { ...part, text: cut(part.text) };
      if (part.type === "tool-call" && isObject(part.input)) return { ...part, input: cutValues(part.input) };
      return part.type === "tool-result" ? { ...part, output: cutValues(part.output) } : part;
    });
    return { ...message, content };
  }) as ModelMessage[];
}
