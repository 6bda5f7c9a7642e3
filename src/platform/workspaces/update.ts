import type { Database, Sql } from "../../infra/database/database.ts";
import { badRequest, forbidden } from "../../infra/errors.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import type { UpdateWorkspace } from "../../protocol/workspace.ts";
import type { Principal } from "../auth/caller.ts";
import type { Events } from "../events/events.ts";
import { checkFields } from "./fields.ts";
import { checkDepth, lineageOf } from "./insert.ts";
import type { WorkspaceQueries } from "./queries.ts";

const ADMIN_ONLY = [
  "parent_id",
  "tier",
  "runtime",
  "workspace_dir",
  "workspace_access",
  "max_concurrent_tasks",
  "hibernation_idle_minutes",
  "budget_limit",
] as const;

/** Applies all the fields or none. */
export type Update = (id: string, fields: UpdateWorkspace, by: Principal) => Promise<void>;

/** Such a change applies at the next restart. */
export function changesMount({ workspace_dir, workspace_access }: UpdateWorkspace): boolean {
  return workspace_dir !== undefined || workspace_access !== undefined;
}

export function createUpdate({
  db,
  events,
  queries,
}: {
  db: Database;
  events: Events;
  queries: WorkspaceQueries;
}): Update {
  async function newParent(id: string, parentId: string, sql: Sql): Promise<string> {
    const lineage = await lineageOf(queries, parentId, sql);
    if (lineage.some((ancestor) => ancestor.id === id)) {
      throw badRequest("parent_id must not be the workspace itself or one of its descendants");
    }
    const levels = new Map<string | null, number>([[id, lineage.length + 1]]);
    checkDepth(lineage.length + 1);
    for (const below of await queries.descendants(id, sql)) {
      const level = (levels.get(below.parent_id) ?? 0) + 1;
      levels.set(below.id, level);
      if (below.status !== "removed") checkDepth(level);
    }
    return parentId.toLowerCase();
  }

  return (id, fields, by) => {
    const reserved = by.kind === "admin" ? undefined : ADMIN_ONLY.find((field) => fields[field] !== undefined);
    if (reserved) throw forbidden(`only an admin may change ${reserved}`);

    return db.write(async (tx) => {
      const row = await queries.require(id, tx.sql);
      const { budget_limit: _, ...changes } = fields;
      const { workspace_dir, workspace_access } = row;
      checkFields({ ...(changesMount(fields) && { workspace_dir, workspace_access }), ...fields });
      if (fields.parent_id !== undefined) {
        changes.parent_id = fields.parent_id ? await newParent(id, fields.parent_id, tx.sql) : null;
      }
      if (fields.workspace_dir === "") changes.workspace_dir = null;
      if (fields.tier === 0) changes.tier = DEFAULT_TIER;
      if (fields.max_concurrent_tasks !== undefined)
        changes.max_concurrent_tasks = Math.max(1, fields.max_concurrent_tasks);
      if (Object.keys(changes).length === 0) return;

      const { collapsed = row.collapsed } = changes;
      await queries.set(tx, id, { ...changes, collapsed: collapsed ? 1 : 0 });
      await events.emit(tx, "WORKSPACE_UPDATED", id, changes);
    });
  };
}
