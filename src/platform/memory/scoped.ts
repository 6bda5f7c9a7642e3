import { timestamp } from "../../infra/clock.ts";
import { storable } from "../../infra/database/connections.ts";
import type { Tx } from "../../infra/database/database.ts";
import { forbidden, notFound } from "../../infra/errors.ts";
import { isLiteral } from "../../infra/memory/terms.ts";
import { type CommitMemory, type Memory, type MemoryQuery, SCOPES, type Scope } from "../../protocol/memory.ts";
import { isUuid } from "../../protocol/values.ts";
import { limitOf } from "../activity/queries.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { findScope, requireScope, requireTag, safeContent } from "./content.ts";
import type { Embedder } from "./embedder.ts";
import { redact } from "./redact.ts";
import { type Found, MAX_MEMORIES, type Selection, type Store, withUnscored } from "./store.ts";

export const MAX_RESULTS = 50;

/** Shown in place of the id of an unclaimed workspace, since anyone who knows that id may register it. */
export const UNCLAIMED = "unclaimed";

export interface ScopedMemories {
  commit(workspaceId: string, memory: CommitMemory): Promise<Pick<Memory, "id" | "scope" | "namespace">>;
  /** By words, or by meaning when there is an embedding model. */
  search(workspaceId: string, query: MemoryQuery): Promise<Memory[]>;
  /** By substring, newest first. One scope gives what the workspace can see of it; several, only its own. */
  containing(workspaceId: string, text: string, scopes: readonly Scope[], limit: number): Promise<Memory[]>;
  remove(workspaceId: string, id: string): Promise<void>;
  /** Stores a new workspace's initial memories as part of its creation. Invalid entries, and those past the limit, are skipped. */
  seed(tx: Tx, workspaceId: string, entries: { content?: string | null; scope?: string | null }[]): Promise<void>;
}

export type ScopedDeps = Pick<Base, "db" | "clock" | "log"> & { workspaces: Workspaces; events: Events };

export function createScoped(deps: ScopedDeps, store: Store, embedder?: Embedder): ScopedMemories {
  const { db, clock, log, workspaces, events } = deps;

  function compose(draft: Omit<Memory, "id" | "created_at">, excess: "refuse" | "cut"): Memory {
    return { ...draft, id: Bun.randomUUIDv7(), content: safeContent(draft, log, excess), created_at: timestamp(clock) };
  }

  /** Asked of the hierarchy at every call, so that a move counts at once. */
  async function visibleTo(workspaceId: string, scopes: readonly Scope[]): Promise<Selection> {
    const { id, parent_id } = await workspaces.require(workspaceId);
    if (scopes.length > 1 || scopes[0] === "LOCAL") return { authors: [id], scopes };
    if (scopes[0] === "GLOBAL") return { authors: null, scopes };
    const leads = parent_id ? [id, parent_id] : [id];
    const team = db.read
      .selectFrom("workspaces")
      .select("id")
      .where((row) => row.or([row("id", "in", leads), row("parent_id", "in", leads)]))
      .where("status", "!=", "removed");
    return { authors: (await team.execute()).map((row) => row.id), scopes };
  }

  async function ranked(workspaceId: string, selection: Selection, words: string, limit: number): Promise<Found[]> {
    const byWords = await store.find(selection, { words }, limit);
    const near = embedder && !isLiteral(words) && (await embedder.embed(workspaceId, redact(words)));
    if (!near) return byWords;
    const unscored = byWords.filter(({ model }) => model !== near.model);
    return withUnscored(await store.find(selection, { near }, limit), unscored, limit);
  }

  async function shownTo(workspaceId: string, found: Found[]): Promise<Memory[]> {
    const hidden = new Set<string>();
    for (const author of new Set(found.map((memory) => memory.workspace_id))) {
      if (author !== workspaceId && (await workspaces.find(author))?.unclaimed) hidden.add(author);
    }
    return found.map(({ model: _, ...memory }) => {
      if (!hidden.has(memory.workspace_id)) return memory;
      return {
        ...memory,
        workspace_id: UNCLAIMED,
        namespace: memory.namespace.replace(memory.workspace_id, UNCLAIMED),
      };
    });
  }

  return {
    async commit(workspace_id, { content, scope: written, namespace: tag }) {
      const [scope, namespace] = [requireScope(written), requireTag(tag)];
      const { parent_id } = await workspaces.require(workspace_id);
      if (scope === "GLOBAL" && parent_id !== null) throw forbidden("only root workspaces can write GLOBAL memories");
      const memory = compose({ workspace_id, content, scope, namespace }, "refuse");
      await store.add(memory);
      events.announce("LIST_UPDATED", workspace_id, { list: "memories" });
      return { id: memory.id, scope, namespace };
    },

    async search(workspaceId, { q = "", scope: written, namespace: tag, limit: asked }) {
      const [words, scope, limit] = [q.trim(), findScope(written), limitOf(asked, MAX_RESULTS, MAX_RESULTS)];
      const selection = { ...(await visibleTo(workspaceId, scope ? [scope] : SCOPES)), tag };
      const found = words
        ? ranked(workspaceId, selection, words, limit)
        : store.find(selection, { substring: "" }, limit);
      return (await shownTo(workspaceId, await found)).map(labelled);
    },

    containing: async (workspaceId, substring, scopes, limit) =>
      shownTo(workspaceId, await store.find(await visibleTo(workspaceId, scopes), { substring }, limit)),

    async remove(workspaceId, id) {
      await workspaces.require(workspaceId);
      const removed = isUuid(id) && (await store.remove(workspaceId, id.toLowerCase()));
      if (!removed) throw notFound("memory not found or not owned by this workspace");
      events.announce("LIST_UPDATED", workspaceId, { list: "memories" });
    },

    async seed(tx, workspace_id, entries) {
      const memories = entries.slice(0, MAX_MEMORIES).flatMap(({ content, scope: written }) => {
        const scope = findScope(written?.trim() || "LOCAL");
        if (!scope || !content?.trim()) return [];
        const namespace = `workspace:${workspace_id}`;
        return compose({ workspace_id, content: String(storable(content)), scope, namespace }, "cut");
      });
      if (memories.length > 0) await store.addWithin(tx, memories);
    },
  };
}

/** Every agent reads GLOBAL memories, so each says where it came from. */
function labelled(memory: Memory): Memory {
  const { id, scope, workspace_id, content } = memory;
  if (scope !== "GLOBAL") return memory;
  return { ...memory, content: `[MEMORY id=${id} scope=GLOBAL from=${workspace_id}]: ${content}` };
}
