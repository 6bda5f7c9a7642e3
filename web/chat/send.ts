import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import { useRef } from "react";
import { api } from "../api/api.ts";

/** `crypto.randomUUID` is missing on a page that is served over plain HTTP from another machine. */
export function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

export type Sending = UseMutationResult<void, Error, string>;

/** Sends text as the user. A retry keeps its message id, so a message whose receipt was lost is not delivered twice. */
export function useSend(workspaceId: string, contextId: string, onSent: (taskId: string | undefined) => void): Sending {
  const messageId = useRef(randomId());
  return useMutation({
    async mutationFn(text: string) {
      const { result } = await api.send(workspaceId, { text, contextId, messageId: messageId.current });
      messageId.current = randomId();
      onSent(result?.id);
    },
  });
}
