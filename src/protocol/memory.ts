import { type Static, Type } from "@sinclair/typebox";
import { Nullable, OneOf, Timestamp } from "./schema.ts";

export const SCOPES = ["LOCAL", "TEAM", "GLOBAL"] as const;
export type Scope = (typeof SCOPES)[number];

export const MAX_MEMORY_BYTES = 100_000;
export const MAX_QUERY_LENGTH = 10_000;

export const CommitMemory = Type.Object({
  content: Type.String({ minLength: 1, description: "Secrets in it are redacted" }),
  scope: Type.String({ description: "LOCAL, TEAM or GLOBAL" }),
  namespace: Type.Optional(Nullable(Type.String({ description: "A tag; `general` unless given" }))),
});
export type CommitMemory = Static<typeof CommitMemory>;

export const MemoryQuery = Type.Object({
  q: Type.Optional(Type.String({ maxLength: MAX_QUERY_LENGTH, description: "Words to find; none gives the newest" })),
  scope: Type.Optional(Type.String({ description: "LOCAL, TEAM or GLOBAL; without it, all of the workspace's own" })),
  namespace: Type.Optional(Type.String({ description: "Only memories with this tag" })),
  limit: Type.Optional(Type.String({ description: "1 to 50" })),
});
export type MemoryQuery = Static<typeof MemoryQuery>;

export const Memory = Type.Object({
  id: Type.String(),
  workspace_id: Type.String({ description: "Its author" }),
  content: Type.String(),
  scope: OneOf(SCOPES),
  namespace: Type.String(),
  created_at: Timestamp,
  similarity_score: Type.Optional(Type.Number()),
});
export type Memory = Static<typeof Memory>;

export const ExportedMemory = Type.Object({
  id: Type.Optional(Type.String()),
  content: Type.String(),
  scope: Type.String(),
  namespace: Type.Optional(Nullable(Type.String())),
  created_at: Type.Optional(Nullable(Timestamp)),
  workspace_name: Type.String(),
});
export type ExportedMemory = Static<typeof ExportedMemory>;

export interface ImportResult {
  imported: number;
  skipped: number;
  errors: number;
  total: number;
  /** The causes of the first errors. Entries count from 1. */
  problems?: { entry: number; error: string }[];
}

/** How the server's own memories stand in the sidecar. */
export interface BackfillResult {
  total: number;
  /** By this call. */
  copied: number;
  /** Absent there, or with other content. */
  missing: number;
}

export const SetMemoryEntry = Type.Object({
  key: Type.String(),
  value: Type.Unknown({ description: "Any JSON" }),
  ttl_seconds: Type.Optional(Nullable(Type.Integer({ maximum: 3_155_760_000 }))),
  if_match_version: Type.Optional(Nullable(Type.Integer({ description: "0 means: only if the key is absent" }))),
});
export type SetMemoryEntry = Static<typeof SetMemoryEntry>;

export interface MemoryEntry {
  key: string;
  value: unknown;
  version: number;
  updated_at: string;
  expires_at?: string;
}
