import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import { useRef } from "react";
import { textPart } from "../../src/protocol/a2a.ts";
import type { Attachment } from "../../src/protocol/activity.ts";
import { isObject } from "../../src/protocol/values.ts";
import { refusal } from "../api/request.ts";
import { ask, server } from "../api/server.ts";

/** `crypto.randomUUID` is missing on a page that is served over plain HTTP from another machine. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export interface Outgoing {
  text: string;
  files?: File[];
  /** Files that the server has already. */
  held?: Attachment[];
}

export type Sending = UseMutationResult<void, Error, Outgoing>;

const uploaded = new WeakMap<File, Attachment>();

/** A retry uploads nothing twice. */
async function upload(id: string, files: File[]): Promise<Attachment[]> {
  const fresh = files.filter((file) => !uploaded.has(file));
  if (fresh.length > 0) {
    const answer = await ask(server.workspaces({ id }).chat.uploads.post({ files: fresh }));
    for (const [index, file] of fresh.entries()) uploaded.set(file, answer.files[index] as Attachment);
  }
  return files.flatMap((file) => uploaded.get(file) ?? []);
}

/** Sends as the user. A retry keeps its message id, so a message whose receipt was lost is not delivered twice. */
export function useSend(id: string, contextId: string, onSent: (taskId: string | undefined) => void): Sending {
  const unconfirmed = useRef<{ content: string; messageId: string }>(null);
  return useMutation({
    async mutationFn({ text, files = [], held = [] }: Outgoing) {
      const cited = [...held, ...(await upload(id, files))].map((file) => ({ kind: "file", file }));
      const parts = text ? [textPart(text), ...cited] : cited;
      const content = JSON.stringify(parts);
      if (unconfirmed.current?.content !== content) unconfirmed.current = { content, messageId: randomId() };
      const { messageId } = unconfirmed.current;
      const params = { message: { role: "user", parts, messageId, contextId }, configuration: { blocking: false } };
      const call = { jsonrpc: "2.0", id: messageId, method: "message/send", params };
      // The answer may be another program's, passed on as it came.
      const answer: unknown = await ask(server.workspaces({ id }).a2a.post(call));
      if (!isObject(answer) || answer.error) throw refusal(200, answer);
      unconfirmed.current = null;
      onSent(isObject(answer.result) && typeof answer.result.id === "string" ? answer.result.id : undefined);
    },
  });
}
