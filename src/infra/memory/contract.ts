import { type Static, Type } from "@sinclair/typebox";
import { MAX_QUERY_LENGTH } from "../../protocol/memory.ts";
import { JsonObject, Nullable, OneOf, Timestamp, Uuid } from "../../protocol/schema.ts";
import { MAX_DIMENSIONS } from "./vectors.ts";

// The HTTP contract between the server and a memory sidecar.

export const MAX_SEARCH_LIMIT = 100;
/** Begins the line on standard output in which a sidecar gives its address. */
export const LISTENING = "The memory sidecar is running at ";

export type Capability = "fts" | "embedding" | "ttl" | "pin" | "propagation";

export const NamespaceKind = OneOf(["workspace", "team", "org", "custom"]);
export type NamespaceKind = Static<typeof NamespaceKind>;
export const RecordKind = OneOf(["fact", "summary", "checkpoint"]);
export type RecordKind = Static<typeof RecordKind>;
const RecordSource = OneOf(["agent", "runtime", "user"]);

export const NamespaceName = Type.String({
  pattern: "^[a-z]+:[A-Za-z0-9_:.\\-]+$",
  maxLength: 256,
  title: "name such as team:research",
});

const Time = Type.Optional(Nullable(Timestamp));
const Json = Type.Optional(Nullable(JsonObject));
const Embedding = Type.Optional(Nullable(Type.Array(Type.Number(), { maxItems: MAX_DIMENSIONS })));
const Query = Type.Optional(Nullable(Type.String({ maxLength: MAX_QUERY_LENGTH })));

export const PatchNamespace = Type.Object({ expires_at: Time, metadata: Json });
export type PatchNamespace = Static<typeof PatchNamespace>;
export const PutNamespace = Type.Object({ kind: NamespaceKind, ...PatchNamespace.properties });
export type PutNamespace = Static<typeof PutNamespace>;

export const WriteRecord = Type.Object({
  id: Type.Optional(Nullable(Uuid)),
  content: Type.String(),
  kind: RecordKind,
  source: RecordSource,
  expires_at: Time,
  pin: Type.Optional(Nullable(Type.Boolean())),
  propagation: Json,
  embedding: Embedding,
  /** A hint, which another sidecar may ignore. */
  created_at: Time,
});
export type WriteRecord = Static<typeof WriteRecord>;

export const SearchRecords = Type.Object({
  namespaces: Type.Array(NamespaceName, { minItems: 1, maxItems: 20_000 }),
  query: Query,
  kinds: Type.Optional(Nullable(Type.Array(RecordKind, { maxItems: 100 }))),
  limit: Type.Optional(Nullable(Type.Integer({ minimum: 0, maximum: MAX_SEARCH_LIMIT }))),
  offset: Type.Optional(Nullable(Type.Integer({ minimum: 0, maximum: 1e9 }))),
  embedding: Embedding,
  // The rest are hints: the server checks what comes back, so they only save it pages.
  id: Type.Optional(Uuid),
  contains: Query,
  /** Leaves out rows whose `propagation` has one of these fields with a value that is not listed. */
  where: Type.Optional(
    Type.Record(
      Type.String({ pattern: "^[a-z_]{1,50}$" }),
      Type.Array(Type.String(), { minItems: 1, maxItems: 5000 }),
      {
        additionalProperties: false,
        maxProperties: 5,
      },
    ),
  ),
});
export type SearchRecords = Static<typeof SearchRecords>;

export const ForgetRecord = Type.Object({ requested_by_namespace: NamespaceName });

export const MemoryRecord = Type.Object({
  id: Type.String(),
  namespace: Type.String(),
  content: Type.String(),
  kind: Type.String(),
  source: Type.String(),
  created_at: Timestamp,
  expires_at: Time,
  pin: Type.Optional(Nullable(Type.Boolean())),
  propagation: Json,
  score: Type.Optional(Nullable(Type.Number())),
});
export type MemoryRecord = Static<typeof MemoryRecord>;

export function kindOfNamespace(name: string): NamespaceKind {
  return (["workspace", "team", "org"] as const).find((kind) => name.startsWith(`${kind}:`)) ?? "custom";
}
