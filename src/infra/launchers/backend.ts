import type { FileSource } from "../../protocol/link.ts";

export interface Launch {
  workspaceId: string;
  generation: number;
  /** Where the agent reaches the server. */
  serverUrl: string;
  token: string;
}

export interface Instance {
  workspaceId: string;
  generation: number;
  /** How it ended, in words such as "exit status 1"; null while it runs. */
  ended: string | null;
}

export interface TerminalSize {
  cols: number;
  rows: number;
}

export interface Shell {
  write(bytes: Uint8Array): void;
  resize(size: TerminalSize): void;
  close(): void;
  exited: Promise<unknown>;
}

/** Starts, stops and lists agents. Everything else travels over the link. */
export interface Backend {
  name: string;
  /** False when workspaces wait for someone else to start their agents. */
  launches: boolean;
  start(launch: Launch): Promise<void>;
  /** Resolves once the agent is gone and no longer listed. Its files stay. */
  stop(workspaceId: string): Promise<void>;
  /** Includes those that have ended by themselves and not been stopped since. Throws if it cannot tell. */
  list(): Promise<Instance[]>;
  /** The end of the agent's output, over all its launches. */
  output(workspaceId: string, maxBytes: number): Promise<string>;
  /** The files that it keeps for a workspace, for when no agent is there to serve them. */
  files(workspaceId: string): FileSource;
  /** A terminal in a running workspace that has no link. Rejects with the cause. */
  shell?(workspaceId: string, size: TerminalSize, output: (bytes: Uint8Array) => void): Promise<Shell>;
  /** The workspaces for which it keeps files. */
  stored(): Promise<string[]>;
  erase(workspaceId: string): Promise<void>;
  /** Calls `listener` when `list` may have changed, so that a crash is seen at once. */
  watch(listener: () => void): void;
  /** Stops whatever cannot outlive the server. */
  close(): Promise<void>;
}
