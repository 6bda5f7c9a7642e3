import { DAY_MS, timestamp } from "../../../infra/clock.ts";
import { badRequest, forbidden, notFound } from "../../../infra/errors.ts";
import { kindOfNamespace, type MemoryRecord, type RecordKind } from "../../../infra/memory/contract.ts";
import { storedTime } from "../../../infra/memory/input.ts";
import { isLiteral } from "../../../infra/memory/terms.ts";
import { SCOPES, type Scope } from "../../../protocol/memory.ts";
import type { Base } from "../../base.ts";
import type { Events } from "../../events/events.ts";
import type { Workspaces } from "../../workspaces/workspaces.ts";
import { DEFAULT_TAG, safeContent } from "../content.ts";
import type { Embedder } from "../embedder.ts";
import { redact } from "../redact.ts";
import { UNCLAIMED } from "../scoped.ts";
import { withUnscored } from "../store.ts";
import { type Client, take } from "./client.ts";
import type { CutoverStore } from "./cutover-store.ts";
import type { Places } from "./places.ts";

const DEFAULT_LIMIT = 20;
const SUMMARY_LIFE_MS = 30 * DAY_MS;

const DESCRIPTIONS: Record<Scope, string> = {
  LOCAL: "Yours alone",
  TEAM: "Shared with your team",
  GLOBAL: "Read by the whole organisation, and written by its root",
};

interface Commit {
  content: string;
  namespace?: string;
  kind?: RecordKind;
  expires_at?: string;
  pin?: boolean;
}

interface Search {
  query?: string;
  namespaces?: string[];
  kinds?: RecordKind[];
  limit?: number;
}

/** The sidecar as one workspace may use it: by the three namespaces that its place in the hierarchy gives it. */
export interface Namespaced {
  list(workspaceId: string): Promise<{ name: string; kind: string; description: string; writable: boolean }[]>;
  commit(workspaceId: string, memory: Commit): Promise<{ id: string; namespace: string }>;
  /** As `commit`, but it expires by itself. */
  summarise(workspaceId: string, memory: Commit): Promise<{ id: string; namespace: string }>;
  search(workspaceId: string, request: Search): Promise<MemoryRecord[]>;
  forget(workspaceId: string, id: string, namespace?: string): Promise<void>;
}

export type NamespacedDeps = Pick<Base, "clock" | "log"> & { workspaces: Workspaces; events: Events };

interface Parts {
  client: Client;
  places: Places;
  store: CutoverStore;
  embedder?: Embedder;
}

export function createNamespaced({ clock, log, workspaces, events }: NamespacedDeps, parts: Parts): Namespaced {
  const { client, places, store, embedder } = parts;

  /** `name` is what the workspace calls it, which hides the id of an unclaimed lead. */
  async function readable(workspaceId: string) {
    const row = await workspaces.require(workspaceId);
    const hidden = (await workspaces.ancestors(row)).filter(({ unclaimed }) => unclaimed);
    const current = await places.current(workspaceId);
    return SCOPES.map((scope) => ({
      scope,
      place: current[scope],
      name: hidden.reduce((name, { id }) => name.replace(id, UNCLAIMED), current[scope]),
      writable: scope !== "GLOBAL" || row.parent_id === null,
    }));
  }

  async function writable(workspaceId: string, wanted: string | undefined) {
    const allowed = (await readable(workspaceId)).filter((namespace) => namespace.writable);
    const chosen = allowed.find(({ name }) => !wanted || name === wanted);
    if (chosen) return chosen;
    throw forbidden(`you cannot write to that namespace; use one of ${allowed.map(({ name }) => name).join(", ")}`);
  }

  async function commit(workspace_id: string, memory: Commit, defaultExpiry?: string) {
    const { content, namespace, kind, pin } = memory;
    const { scope, name } = await writable(workspace_id, namespace);
    const expires_at = memory.expires_at ? storedTime(memory.expires_at, "expires_at") : defaultExpiry;
    if (memory.expires_at && !(await client.can("ttl"))) throw badRequest("this memory sidecar cannot expire memories");
    const draft = { id: Bun.randomUUIDv7(), workspace_id, scope, content, namespace: DEFAULT_TAG };
    const safe = { ...draft, content: safeContent(draft, log, "refuse"), created_at: timestamp(clock) };
    await store.add(safe, { kind, pin, expires_at });
    events.announce("LIST_UPDATED", workspace_id, { list: "memories" });
    return { id: draft.id, namespace: name };
  }

  return {
    commit,
    summarise: (id, memory) => commit(id, { ...memory, kind: "summary" }, timestamp(clock, SUMMARY_LIFE_MS)),

    list: async (workspaceId) =>
      (await readable(workspaceId)).map(({ name, scope, writable }) => {
        return { name, kind: kindOfNamespace(name), description: DESCRIPTIONS[scope], writable };
      }),

    async search(workspaceId, { query: written, namespaces: asked, kinds, limit: given }) {
      const chosen = (await readable(workspaceId)).filter(({ name }) => !asked?.length || asked.includes(name));
      const names = new Map(chosen.map(({ place, name }) => [place, name]));
      const [query, limit] = [written?.trim() || undefined, given || DEFAULT_LIMIT];
      const request = { namespaces: [...names.keys()], kinds, limit };
      const byWords = await take(client.search({ ...request, query }), limit);
      const byMeaning = query && !isLiteral(query) && embedder && (await client.can("embedding"));
      const near = byMeaning && (await embedder.embed(workspaceId, redact(query)));
      if (!near) return byWords.flatMap((record) => shown(record, names));

      const vector = { embedding: [...near.vector], where: { model: [near.model] } };
      const scored = await take(client.search({ ...request, ...vector }), limit);
      const unscored = byWords.filter(({ propagation }) => propagation?.model !== near.model);
      return withUnscored(scored, unscored, limit).flatMap((record) => shown(record, names));
    },

    async forget(workspaceId, id, namespace) {
      const { place, name } = await writable(workspaceId, namespace);
      if (!(await client.forget(id, place))) throw notFound(`memory not found in ${name}`);
      events.announce("LIST_UPDATED", workspaceId, { list: "memories" });
    },
  };
}

/** Without `propagation`, which is the server's own. */
function shown({ propagation: _, ...record }: MemoryRecord, names: Map<string, string>): MemoryRecord[] {
  const namespace = names.get(record.namespace);
  if (!namespace) return [];
  const label = kindOfNamespace(namespace) === "org" ? `[MEMORY id=${record.id} scope=ORG ns=${namespace}]: ` : "";
  return [{ ...record, namespace, content: label + record.content }];
}
