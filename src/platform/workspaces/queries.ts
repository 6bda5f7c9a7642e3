import type { Sql, Tx } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
import { notFound } from "../../infra/errors.ts";
import type { WorkspaceChanges, WorkspaceRow } from "./row.ts";

/** Reads take the write's `sql` when they are part of one. */
export interface WorkspaceQueries {
  /** Finds removed ones too. */
  find(id: string, sql?: Sql): Promise<WorkspaceRow | undefined>;
  /** 404 for one that is unknown or removed. */
  require(id: string, sql?: Sql): Promise<WorkspaceRow>;
  /** Not removed; oldest first, as all lists here are. */
  all(sql?: Sql): Promise<WorkspaceRow[]>;
  /** Not removed. Null gives the roots. */
  children(parentId: string | null, sql?: Sql): Promise<WorkspaceRow[]>;
  /** Removed ones included; each parent comes before its children. */
  descendants(id: string, sql?: Sql): Promise<WorkspaceRow[]>;
  /** Its parent first. */
  ancestors(row: WorkspaceRow, sql?: Sql): Promise<WorkspaceRow[]>;
  /** Changes columns and tells nobody. A status changes through `transition`. */
  set(tx: Tx, id: string, changes: WorkspaceChanges): Promise<void>;
}

const byId = prepared((sql, { id }: { id: string }) => sql.selectFrom("workspaces").selectAll().where("id", "=", id));

export function workspaceNotFound(): Error {
  return notFound("workspace not found");
}

export function workspaceQueries(read: Sql): WorkspaceQueries {
  const rows = (sql: Sql) => sql.selectFrom("workspaces").selectAll();
  const live = (sql: Sql) => rows(sql).where("status", "!=", "removed").orderBy("seq");
  const find: WorkspaceQueries["find"] = async (id, sql = read) => (await byId(sql, { id }))[0];

  return {
    find,
    async require(id, sql) {
      const row = await find(id, sql);
      if (!row || row.status === "removed") throw workspaceNotFound();
      return row;
    },
    all: (sql = read) => live(sql).execute(),
    children: (parentId, sql = read) =>
      live(sql)
        .where("parent_id", parentId === null ? "is" : "=", parentId)
        .execute(),
    descendants: (id, sql = read) =>
      sql
        .withRecursive("below(id, level)", (cte) =>
          cte
            .selectFrom("workspaces")
            .select((row) => ["id", row.lit(1).as("level")])
            .where("parent_id", "=", id)
            .unionAll(
              cte
                .selectFrom("workspaces")
                .innerJoin("below", "below.id", "workspaces.parent_id")
                .select((row) => ["workspaces.id", row("below.level", "+", row.lit(1)).as("level")]),
            ),
        )
        .selectFrom("below")
        .innerJoin("workspaces", "workspaces.id", "below.id")
        .selectAll("workspaces")
        .orderBy("below.level")
        .orderBy("workspaces.seq")
        .execute(),
    async ancestors(row, sql) {
      const found: WorkspaceRow[] = [];
      for (let id = row.parent_id; id !== null; ) {
        const parent = await find(id, sql);
        if (parent) found.push(parent);
        id = parent?.parent_id ?? null;
      }
      return found;
    },
    async set(tx, id, changes) {
      await tx.sql.updateTable("workspaces").set(changes).where("id", "=", id).execute();
    },
  };
}
