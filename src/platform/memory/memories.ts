import type { Tx } from "../../infra/database/database.ts";

export interface Memories {
  /** Stores a new workspace's initial memories as part of its creation. Entries that are not valid are skipped. */
  seed(tx: Tx, workspaceId: string, entries: { content?: string | null; scope?: string | null }[]): Promise<void>;
  stop(): Promise<void>;
}

export async function createMemories(_deps: object): Promise<Memories> {
  return { seed: async () => {}, stop: async () => {} };
}
