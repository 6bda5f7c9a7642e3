import type { MemoryRecord, SearchRecords, WriteRecord } from "../../../infra/memory/contract.ts";
import type { Memory } from "../../../protocol/memory.ts";
import type { Base } from "../../base.ts";
import { DEFAULT_TAG } from "../content.ts";
import type { Embedder } from "../embedder.ts";
import type { Found, Selection } from "../store.ts";
import type { Client } from "./client.ts";
import { authorOf, type Places, scopeOf } from "./places.ts";

/** The fields of a record that a scoped memory has no place for. */
export type Extras = Partial<Pick<WriteRecord, "kind" | "expires_at" | "pin">>;

/** Scoped memories as the sidecar's records. Author, tag and time travel in `propagation`. */
export interface Records {
  /** Embeds the memories if it can, and gives the function that writes one of them. A repeat changes nothing. */
  writer(memories: Memory[]): Promise<(memory: Memory, extras?: Extras) => Promise<void>>;
  /** `place` is the sidecar's namespace. */
  read(
    selection: Selection,
    request?: Omit<SearchRecords, "namespaces">,
  ): AsyncGenerator<(Found & { place: string })[]>;
}

export function createRecords({ db }: Pick<Base, "db">, client: Client, places: Places, embedder?: Embedder): Records {
  const everyone = async (): Promise<string[]> =>
    (await db.read.selectFrom("workspaces").select("id").execute()).map(({ id }) => id);

  return {
    async writer(memories) {
      const vectors = embedder && (await client.can("embedding")) ? await embedder.embedAll(memories) : undefined;
      return async ({ id, workspace_id: author, scope, content, namespace: tag, created_at }, extras) => {
        const place = (await places.current(author))[scope];
        const vector = vectors?.get(id);
        await places.note(author, place);
        await client.write(place, {
          ...extras,
          id,
          content,
          created_at,
          kind: extras?.kind ?? "fact",
          source: "agent",
          embedding: vector && [...vector],
          propagation: { author, tag, created_at, model: vector && embedder?.model },
        });
      };
    },

    async *read(selection, request = {}) {
      const { authors, tag } = selection;
      const allowed = new Set(authors ?? (await everyone()));
      const where = { ...request.where, ...(authors && { author: authors }), ...(tag && { tag: [tag] }) };
      for await (const page of client.search({ ...request, namespaces: await places.of(selection), where })) {
        yield page
          .map((record) => toFound(record, Boolean(request.embedding)))
          .filter((memory) => allowed.has(memory.workspace_id) && (!tag || memory.namespace === tag));
      }
    },
  };
}

function toFound(record: MemoryRecord, scored: boolean): Found & { place: string } {
  const { id, content, namespace, created_at, score, propagation } = record;
  const field = (name: string): string | undefined =>
    typeof propagation?.[name] === "string" ? propagation[name] : undefined;
  return {
    id,
    workspace_id: authorOf(record),
    content,
    scope: scopeOf(namespace),
    namespace: field("tag") ?? DEFAULT_TAG,
    created_at: field("created_at") ?? created_at,
    similarity_score: scored ? (score ?? undefined) : undefined,
    model: field("model"),
    place: namespace,
  };
}
