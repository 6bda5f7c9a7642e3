import { badRequest } from "../../infra/errors.ts";
import { type Envelope, type Message, textPart } from "../../protocol/a2a.ts";
import { isObject } from "../../protocol/values.ts";

const MAX_ID_LENGTH = 200;

export const SEND = "message/send";

export interface Letter {
  envelope: Envelope;
  /** The sender chose the `messageId`, and so may send the same one again. */
  repeatable: boolean;
}

/** Fills in what a caller left out, in place, and keeps everything else. */
export function normalise(body: unknown): Letter {
  if (!isObject(body)) throw badRequest("invalid JSON", { detail: "the body must be a JSON object" });
  const envelope = "jsonrpc" in body ? body : { ...wrapped(body), jsonrpc: "2.0", id: crypto.randomUUID() };
  const message = isObject(envelope.params) ? envelope.params.message : undefined;
  if (message !== undefined) envelope.method ||= SEND;
  checkId("method", envelope.method);
  if (!envelope.method) throw badRequest("the body needs a method and params, or the parts of a message");
  if (message === undefined && envelope.method !== SEND) {
    return { envelope: envelope as unknown as Envelope, repeatable: false };
  }

  if (!isObject(message)) throw badRequest("params.message must be an object");
  if (!Array.isArray(message.parts) || !message.parts.every(isObject)) {
    throw badRequest("params.message.parts must be a list of objects");
  }
  for (const field of ["messageId", "contextId", "taskId"]) checkId(field, message[field]);
  const repeatable = Boolean(message.messageId);
  message.messageId ||= crypto.randomUUID();
  message.role ||= "user";
  for (const part of message.parts) {
    part.kind ??= part.type;
    part.type ??= part.kind;
  }
  return { envelope: envelope as unknown as Envelope, repeatable };
}

/** A `message/send` of one text, for the server's own senders. */
export function textLetter(text: string, fields: Partial<Message> = {}): Letter {
  return normalise({ method: SEND, params: { message: { parts: [textPart(text)], ...fields } } });
}

/** Senders put metadata on the message or beside it. */
export function metadataText({ params }: Envelope, key: string): string | undefined {
  const value = params?.message?.metadata?.[key] ?? params?.metadata?.[key];
  return typeof value === "string" && value !== "" ? value : undefined;
}

function wrapped(body: Record<string, unknown>): Record<string, unknown> {
  return "parts" in body && !("params" in body) ? { params: { message: body } } : body;
}

function checkId(field: string, value: unknown): void {
  if (value !== undefined && value !== null && (typeof value !== "string" || value.length > MAX_ID_LENGTH)) {
    throw badRequest(`${field} must be a string of at most ${MAX_ID_LENGTH} characters`);
  }
}
