import type { Message, Part } from "../../protocol/a2a.ts";

// What callers are told, in the form of A2A 0.3. `v1.ts` turns it into that of 1.0.

export const STATES = [
  "submitted",
  "working",
  "input-required",
  "auth-required",
  "completed",
  "failed",
  "canceled",
  "rejected",
] as const;
export type State = (typeof STATES)[number];

export type Version = "0.3" | "1.0";
export const VERSION_HEADER = "a2a-version";

export type Fields = Record<string, unknown>;

export interface Artifact {
  artifactId: string;
  parts: Part[];
}

export interface Status {
  state: State;
  message?: Message;
  timestamp?: string;
}

export interface Task {
  kind: "task";
  id: string;
  contextId: string;
  status: Status;
  artifacts?: Artifact[];
  history?: Message[];
  metadata?: Fields;
}

export type Update = { taskId: string; contextId: string } & (
  | { kind: "status-update"; status: Status; final: boolean }
  | { kind: "artifact-update"; artifact: Artifact; append: boolean; lastChunk: boolean }
);

export interface TaskPage {
  tasks: Task[];
  nextPageToken: string;
  pageSize: number;
  totalSize: number;
}

/** The agent has stopped, and goes on if it is sent what it asks for. */
export function isInterrupted(state: unknown): boolean {
  return state === "input-required" || state === "auth-required";
}
