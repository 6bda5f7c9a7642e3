import { badRequest, tooLarge } from "../../infra/errors.ts";
import type { Log } from "../../infra/log.ts";
import { MAX_MEMORY_BYTES, SCOPES, type Scope } from "../../protocol/memory.ts";
import { redact } from "./redact.ts";

const MAX_TAG_LENGTH = 50;

export const DEFAULT_TAG = "general";

export function cutToBytes(text: string, bytes: number): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}

export function findScope(text: string | undefined): Scope | undefined {
  return SCOPES.find((scope) => scope === text?.trim().toUpperCase());
}

export function requireScope(text: string): Scope {
  const scope = findScope(text);
  if (!scope) throw badRequest("scope must be LOCAL, TEAM, or GLOBAL");
  return scope;
}

export function requireTag(text: string | null | undefined): string {
  if (text && [...text].length > MAX_TAG_LENGTH) throw badRequest(`namespace must be <= ${MAX_TAG_LENGTH} characters`);
  return text || DEFAULT_TAG;
}

interface Draft {
  workspace_id: string;
  scope: Scope;
  content: string;
}

/** Every write stores what this gives. Content that is too long is refused, or cut. */
export function safeContent({ workspace_id, scope, content }: Draft, log: Log, excess: "refuse" | "cut"): string {
  if (content.trim() === "") throw badRequest("content must not be blank");
  const kinds = new Set<string>();
  // Otherwise it could pass for the label that a reader is shown before another GLOBAL memory.
  const escaped = scope === "GLOBAL" ? content.replaceAll("[MEMORY ", "[_MEMORY ") : content;
  let safe = redact(escaped, (kind) => kinds.add(kind));
  // What a cut leaves of a word can look like a secret, and its marker can be longer than it.
  for (let room = MAX_MEMORY_BYTES; Buffer.byteLength(safe) > MAX_MEMORY_BYTES; room -= 100) {
    if (excess === "refuse") throw tooLarge(`content is too long: the limit is ${MAX_MEMORY_BYTES} bytes`);
    safe = redact(cutToBytes(safe, room));
  }
  if (kinds.size > 0) log.info("redacted secrets from a memory", { workspace_id, kinds: [...kinds] });
  return safe;
}
