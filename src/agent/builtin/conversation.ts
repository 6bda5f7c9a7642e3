import type { ModelMessage } from "ai";
import { textOf } from "../../protocol/a2a.ts";
import type { Assignment, Turn } from "../../protocol/link.ts";
import { KIB } from "../../protocol/sizes.ts";
import { isObject } from "../../protocol/values.ts";
import { messageText } from "../message.ts";
import { shorten } from "./window.ts";

/** The server drops a transcript over 256 KiB. */
const MAX_TRANSCRIPT_BYTES = 250 * KIB;
const NO_MESSAGE = "(no message)";

/** An earlier exchange, in the forms that it can be shown in: the fullest first. */
export type PastTurn = ModelMessage[][];

export interface Conversation {
  /** Oldest first. */
  past: PastTurn[];
  request: ModelMessage;
  /** The task's own rounds so far, each a reply with tool calls and then their results. */
  rounds: ModelMessage[][];
}

interface Transcript {
  /** Call ids and reasoning signatures mean something only to the model that made them. */
  model: string;
  messages: ModelMessage[];
}

export function openConversation(task: Assignment, model: string): Conversation {
  const written = messageText(task.message.parts);
  const text = written.trim() === "" ? NO_MESSAGE : written;
  const given = givenTurns(task.message.metadata?.history, text);
  const past = given.length > 0 ? given : task.history.map((turn) => storedTurn(turn, model));
  const notices = noticeMessages(task);
  return {
    past: notices.length > 0 ? [...past, [notices]] : past,
    request: { role: "user", content: text },
    rounds: [],
  };
}

/** Undefined when the task's message and result, which the server keeps anyway, say it all. */
export function transcriptOf(
  task: Assignment,
  conversation: Conversation,
  result: string,
  model: string,
): Transcript | undefined {
  const { request, rounds } = conversation;
  if (rounds.length === 0 && task.notices.length === 0 && request.content === textOf(task.message.parts))
    return undefined;
  for (const limit of [20_000, 2000, 200]) {
    const messages = [...noticeMessages(task), request, ...shorten(rounds.flat(), limit), said(result)];
    if (Buffer.byteLength(JSON.stringify(messages)) <= MAX_TRANSCRIPT_BYTES) return { model, messages };
  }
  return undefined;
}

function said(text: string): ModelMessage {
  return { role: "assistant", content: text || NO_MESSAGE };
}

/** Providers refuse empty messages, and many refuse roles that do not alternate. */
function exchange(message: string, answer: string): ModelMessage[] {
  return [{ role: "user", content: message.trim() ? message : NO_MESSAGE }, said(answer.trim())];
}

function noticeMessages({ notices }: Assignment): ModelMessage[] {
  return notices.length > 0 ? exchange("", notices.join("\n\n")) : [];
}

function storedTurn({ message, result, transcript }: Turn, model: string): PastTurn {
  const plain = exchange(message, result);
  if (!isObject(transcript) || transcript.model !== model || !Array.isArray(transcript.messages)) return [plain];
  return [transcript.messages, plain];
}

/** `metadata.history` is a sender's own account, as `{role, parts}` or `{role, content}`. */
function givenTurns(history: unknown, current: string): PastTurn[] {
  const turns: { message: string[]; answer: string[] }[] = [];
  for (const item of Array.isArray(history) ? history.filter(isObject) : []) {
    const text = typeof item.content === "string" ? item.content : textOf(item.parts ?? item.content);
    if (text.trim() === "") continue;
    const isAnswer = /agent|assistant/i.test(String(item.role));
    let turn = turns.at(-1);
    if (!turn || (!isAnswer && turn.answer.length > 0)) {
      turn = { message: [], answer: [] };
      turns.push(turn);
    }
    (isAnswer ? turn.answer : turn.message).push(text);
  }
  // Some senders end the history with the message that they are sending.
  const last = turns.at(-1);
  if (last?.answer.length === 0 && last.message.at(-1) === current) last.message.pop();
  return turns
    .filter(({ message, answer }) => message.length + answer.length > 0)
    .map(({ message, answer }) => [exchange(message.join("\n\n"), answer.join("\n\n"))]);
}
