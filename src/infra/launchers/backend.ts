import type { FileSource } from "../../protocol/link.ts";
import { Refusal } from "../errors.ts";

/** Relative path to content. */
export type Files = Map<string, Uint8Array>;

/** What a workspace may use and see. A backend applies what it can, and names the rest in `unapplied`. */
export interface Placement {
  tier: number;
  /** A folder of this machine, without links in its path, that stands in for the private `/workspace`. */
  mount: { path: string; writable: boolean } | null;
}

/** Someone else's container image, in the place of our agent. */
export interface ImageLaunch {
  name: string;
  /** The backend adds the token and the server's address. */
  env: Record<string, string>;
  configs: Files;
  /** Comes back in `Instance`, to tell whether the container still has the current secrets and plugins. */
  secretsDigest: string;
  /** Claude Code's sessions, which are wiped when `reset` is set or `epoch` has changed. */
  sessions: { epoch: number; reset: boolean } | null;
}

export interface Launch {
  workspaceId: string;
  generation: number;
  /** As the workspace names it. */
  runtime?: string;
  /** How this machine reaches the server. */
  serverUrl: string;
  token: string;
  placement: Placement;
  image?: ImageLaunch;
}

export interface Instance {
  workspaceId: string;
  generation: number;
  /** How it ended, in words such as "exit status 1"; null while it runs. */
  ended: string | null;
  /** Why it has not started, and would not if it were launched again. */
  stuck?: string;
  /** Only of an image. */
  secretsDigest?: string;
}

/** The backend cannot be reached for now. That says nothing about its agents, so the step is tried again. */
export class BackendAway extends Refusal {
  constructor(message: string) {
    super(503, message);
  }
}

/** An image has no link, so the backend carries what a link would. */
export interface Images {
  /** Its address among the other containers. */
  urlOf(workspaceId: string): string;
  /** Its address from this machine; null while it does not run. */
  reach(workspaceId: string): Promise<string | null>;
  /** Brings `/configs` up to date, and leaves alone the files that the agent made there. */
  configure(workspaceId: string, configs: Files): Promise<void>;
  /** Adds files to `/workspace`, all or none. Gives false if this placement has no writable one. */
  receive(workspaceId: string, placement: Placement, files: Files): Promise<boolean>;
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
  /** A Unix socket on which the server must listen too, for agents that cannot reach its address. */
  socket?: string;
  /** Absent where only our own agent can run. */
  images?: Images;
  /** A sentence for each part of a placement that it does not apply. Absent if it applies none. */
  unapplied?(placement: Placement): string[];
  start(launch: Launch): Promise<void>;
  /** Resolves once the agent is gone and no longer listed. Its files stay. */
  stop(workspaceId: string): Promise<void>;
  /** Includes those that have ended by themselves and not been stopped since. Throws if it cannot tell. */
  list(): Promise<Instance[]>;
  /** The end of the agent's output, over all its launches. */
  output(workspaceId: string, maxBytes: number): Promise<string>;
  /** The files that it keeps for a workspace, for when no agent is there to serve them. */
  files(workspaceId: string, placement: Placement): FileSource;
  /** A terminal in a running workspace that has no link. Rejects with the cause. */
  shell?(workspaceId: string, size: TerminalSize, output: (bytes: Uint8Array) => void): Promise<Shell>;
  /** The workspaces for which it keeps files. */
  stored(): Promise<string[]>;
  erase(workspaceId: string): Promise<void>;
  /** Calls `listener` when `list` may have changed, so that a crash is seen at once. */
  watch(listener: () => void): void;
  /** Stops its agents. After a crash of the server, which skips this, `list` gives those that still run. */
  close(): Promise<void>;
}
