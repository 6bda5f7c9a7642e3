import type { Generated } from "kysely";
import type { Scope } from "../../../protocol/memory.ts";

interface MemoryColumns {
  seq: Generated<number>;
  id: string;
  workspace_id: string;
  scope: Scope;
  namespace: string;
  content: string;
  created_at: string;
}

export interface MemoryTables {
  memory_entries: {
    workspace_id: string;
    key: string;
    value: string;
    version: number;
    updated_at: string;
    expires_at: string | null;
  };
  /** `terms` is what the text index is built from. */
  memories: MemoryColumns & { content_sha256: string; terms: string };
  memory_vectors: { memory_id: string; model: string; vector: Uint8Array };
  /** Initial memories that the sidecar has not taken yet. */
  memory_outbox: MemoryColumns;
  /** The sidecar's namespaces in which a workspace has written. A row outlives its workspace until they are cleared. */
  memory_places: { workspace_id: string; namespace: string };
}
