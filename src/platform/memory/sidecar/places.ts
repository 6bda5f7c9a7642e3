import type { Tx } from "../../../infra/database/database.ts";
import type { MemoryRecord } from "../../../infra/memory/contract.ts";
import { SCOPES, type Scope } from "../../../protocol/memory.ts";
import type { Base } from "../../base.ts";
import { workspaceNotFound } from "../../workspaces/queries.ts";
import type { WorkspaceRow } from "../../workspaces/row.ts";
import type { Workspaces } from "../../workspaces/workspaces.ts";
import type { Selection } from "../store.ts";

const MAX_HOPS = 50;
const PREFIX: Record<Scope, string> = { LOCAL: "workspace:", TEAM: "team:", GLOBAL: "org:" };

/**
 * A memory stays in the namespace in which it was written, while who may see it follows its author. So the
 * server notes where each workspace has written, and a move needs no call to the sidecar.
 */
export interface Places {
  /** The namespace that stands for each scope, where the workspace is now. */
  current(workspaceId: string): Promise<Record<Scope, string>>;
  /** Before each write to the sidecar. */
  note(workspaceId: string, namespace: string): Promise<void>;
  /** All that may hold memories of this selection. */
  of(selection: Selection): Promise<string[]>;
}

export function ownNamespace(workspaceId: string): string {
  return PREFIX.LOCAL + workspaceId;
}

export function scopeOf(namespace: string): Scope {
  return SCOPES.find((scope) => namespace.startsWith(PREFIX[scope])) ?? "LOCAL";
}

/** A record that the server did not write counts as written by the workspace after which its namespace is named. */
export function authorOf({ namespace, propagation }: MemoryRecord): string {
  return typeof propagation?.author === "string" ? propagation.author : namespace.slice(namespace.indexOf(":") + 1);
}

export async function notePlace({ sql }: Tx, workspace_id: string, namespace: string): Promise<void> {
  const row = sql.insertInto("memory_places").values({ workspace_id, namespace });
  await row.onConflict((conflict) => conflict.doNothing()).execute();
}

export function createPlaces({ db, workspaces }: Pick<Base, "db"> & { workspaces: Workspaces }): Places {
  const noted = db.read.selectFrom("memory_places").select("namespace").distinct();

  return {
    async current(workspaceId) {
      const row = await workspaces.find(workspaceId);
      if (!row) throw workspaceNotFound();
      const root: WorkspaceRow = (await workspaces.ancestors(row)).slice(0, MAX_HOPS).at(-1) ?? row;
      return {
        LOCAL: ownNamespace(row.id),
        TEAM: PREFIX.TEAM + (row.parent_id ?? row.id),
        GLOBAL: PREFIX.GLOBAL + root.id,
      };
    },

    async note(workspaceId, namespace) {
      if (await noted.where("workspace_id", "=", workspaceId).where("namespace", "=", namespace).executeTakeFirst())
        return;
      await db.write((tx) => notePlace(tx, workspaceId, namespace));
    },

    async of({ authors, scopes }) {
      const written = await (authors ? noted.where("workspace_id", "in", authors) : noted).execute();
      const owners = authors ?? (await workspaces.children(null)).map(({ id }) => id);
      const named = scopes.flatMap((scope) => owners.map((id) => PREFIX[scope] + id));
      return [...new Set([...named, ...written.map(({ namespace }) => namespace)])].filter((name) =>
        scopes.includes(scopeOf(name)),
      );
    },
  };
}
