import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { isFinal } from "../../src/protocol/task-state.ts";
import { onEvent } from "../state/live.ts";
import { refresh } from "../state/queries.ts";

const AFTER_A_CHANGE_MS = 50;
const AFTER_A_TASK_MS = 1500;

export function readKey(id: string, ...what: string[]): string[] {
  return ["panel", id, ...what];
}

/** Something about a workspace, which is read again whenever that may have changed it. */
export function useRead<T>(id: string, what: string[], read: () => Promise<T>): UseQueryResult<T> {
  return useQuery({ queryKey: readKey(id, ...what), queryFn: read });
}

export function readAgain(id: string): Promise<void> {
  return refresh(...readKey(id));
}

/** Keeps the workspace's reads current until the returned function is called. */
export function followReads(id: string): () => void {
  let timer: Timer | undefined;

  function soon(ms: number): void {
    timer ??= setTimeout(() => {
      timer = undefined;
      void readAgain(id);
    }, ms);
  }

  const stop = onEvent(({ event, workspace_id, payload }) => {
    if (workspace_id !== id || event === "WORKSPACE_HEARTBEAT" || event === "WORKSPACE_REMOVED") return;
    if (event.startsWith("WORKSPACE_")) soon(AFTER_A_CHANGE_MS);
    else if (event === "TASK_STATE" && isFinal(payload.task.state)) soon(AFTER_A_TASK_MS);
  });
  return () => {
    stop();
    clearTimeout(timer);
  };
}
