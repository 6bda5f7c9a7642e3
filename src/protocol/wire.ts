// Kept apart from the schemas, so that an agent can use these without loading a validator.

import { KIB, MIB } from "./sizes.ts";

export const LINK_VERSION = 1;
export const MAX_FRAME_BYTES = 16 * MIB;
export const HEARTBEAT_INTERVAL_MS = 30_000;

/** Files travel and are stored in pieces of this size, so that a large one holds up nothing else. */
export const CHUNK_BYTES = 512 * KIB;
export const MAX_LISTED_FILES = 10_000;
export const MAX_CHAT_FILE_BYTES = 25 * MIB;
export const MAX_CHAT_BATCH_BYTES = 2 * MAX_CHAT_FILE_BYTES;
export const MAX_CHAT_FILES = 64;

/** A chat file that the server holds has this address, followed by `<workspace id>/<file id>`. */
export const HELD_FILE = "platform-pending:";
/** The address of a file in the working folder is this and its relative path. */
export const IN_WORKSPACE = "workspace:/workspace/";
/** Where in the working folder a chat's files are saved. */
export const UPLOADS = ".molecule/chat-uploads";

/** After any of these close codes an agent must not reconnect. The close reason says why. */
export const FINAL_CLOSE = {
  replaced: 4001,
  revoked: 4002,
  badFrame: 4003,
  unable: 4004,
} as const;

/** What a server tells the agents that it launches about their sandbox, as JSON in `MOLECULE_SANDBOX`. */
export interface SandboxPlan {
  /** Keeps what programs write to their home folder. */
  home: string;
  /** Shown read-only, beside the system's folders. */
  shown: string[];
  /** Covered up wherever they lie inside a folder that is shown. */
  hidden: string[];
}

/** Names the task that a call to the model gateway is metered against. */
export const TASK_HEADER = "x-molecule-task-id";

/** The error type with which the gateway ends a stream that its provider broke off. Asking again may help. */
export const STREAM_INTERRUPTED = "stream_interrupted";

/** Undefined for text that is not JSON. */
export function tryJson(text: string, reviver?: (key: string, value: unknown) => unknown): unknown {
  try {
    return JSON.parse(text, reviver);
  } catch {
    return undefined;
  }
}

/** The name under which a chat file is kept: safe in a path, a header and a shell, and at most 100 characters. */
export function chatFileName(given: string): string {
  const name = (given.split(/[/\\]/).at(-1) ?? "").replace(/[^A-Za-z0-9._-]/gu, "_");
  const extension = /\.[^.]{1,16}$/.exec(name)?.[0] ?? "";
  const cut = name.length > 100 ? name.slice(0, 100 - extension.length) + extension : name;
  return /^\.*$/.test(cut) ? "file" : cut;
}
