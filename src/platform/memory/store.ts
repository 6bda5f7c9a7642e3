import type { Tx } from "../../infra/database/database.ts";
import { sha256 } from "../../infra/digest.ts";
import type { Memory, Scope } from "../../protocol/memory.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Embedding } from "./embedder.ts";

export const MAX_MEMORIES = 100_000;

export interface Selection {
  /** Null stands for every workspace. */
  authors: string[] | null;
  scopes: readonly Scope[];
  tag?: string;
}

/** A `substring` gives the newest first, and an empty one matches all. */
export type Match = { words: string } | { substring: string } | { near: Embedding };

/** `model` made its vector, if it has one. */
export interface Found extends Memory {
  model?: string | null;
}

/** Where scoped memories are kept: the server's own table, or the sidecar. What comes in is checked and redacted. */
export interface Store {
  add(memory: Memory): Promise<void>;
  /** As part of another write, so without a wait for the network. */
  addWithin(tx: Tx, memories: Memory[]): Promise<void>;
  /** For one import. What it gives adds those whose workspace, scope and content are new, and settles each alone. */
  importer(): (memories: Memory[]) => Promise<PromiseSettledResult<"imported" | "skipped">[]>;
  find(selection: Selection, match: Match, limit: number): Promise<Found[]>;
  /** False unless the workspace wrote it. */
  remove(workspaceId: string, id: string): Promise<boolean>;
  /** Everything that the workspace wrote, in pages and in no set order. */
  writtenBy(workspaceId: string): AsyncIterable<Memory[]>;
}

/** Leaves a trace of a GLOBAL write, with the hash of its text in place of the text. */
export async function audit(activityLog: ActivityLog, tx: Tx, memory: Omit<Memory, "created_at">): Promise<void> {
  if (memory.scope !== "GLOBAL") return;
  const { id, workspace_id, namespace, content } = memory;
  await activityLog.add(tx, {
    workspace_id,
    source_id: workspace_id,
    activity_type: "memory_write_global",
    summary: "Wrote a GLOBAL memory",
    request_body: JSON.stringify({ memory_id: id, namespace, content_sha256: sha256(content) }),
  });
}

/** A memory whose embedding failed, or is still to come, is found by its words and follows those found by meaning. */
export function withUnscored<T extends { id: string }>(scored: T[], unscored: T[], limit: number): T[] {
  const rest = unscored.filter(({ id }) => !scored.some((memory) => memory.id === id));
  return [...scored.slice(0, limit - rest.length), ...rest];
}
