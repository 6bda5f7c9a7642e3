import type { Sql } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { dayOf } from "./usage.ts";

/** Tells from memory that no limit can refuse a message. It may err only towards a look at the database. */
export interface Shortlist {
  mayBeStopped(target: WorkspaceRow): boolean;
  /** In a write, so that no change falls between the read and its use. Until then, any target may be stopped. */
  load(sql: Sql): Promise<void>;
  /** For one that has used tokens, or has a token limit of its own. */
  watchTokens(workspaceId: string): void;
  setLead(workspaceId: string, includesTeam: boolean): void;
}

export function createShortlist({ clock, cluster }: Pick<Base, "clock" | "cluster">): Shortlist {
  const leads = new Set<string>();
  const counted = new Set<string>();
  let loaded = false;

  // What other servers count and set is only in SQL.
  cluster.onDeparture(() => {
    loaded = false;
  });

  return {
    mayBeStopped: ({ id, parent_id, budget_limit, delivery_mode }) =>
      !loaded ||
      cluster.hasPeers() ||
      budget_limit !== null ||
      (parent_id !== null && leads.size > 0) ||
      (delivery_mode === "push" && (counted.has(id) || leads.has(id))),

    async load(sql) {
      if (loaded) return;
      for (const { workspace_id, ...settings } of await sql.selectFrom("budgets").selectAll().execute()) {
        if (settings.include_team) leads.add(workspace_id);
        if (settings.token_limit !== null) counted.add(workspace_id);
      }
      const today = sql.selectFrom("daily_usage").select("workspace_id").where("day", ">=", dayOf(clock));
      for (const { workspace_id } of await today.execute()) counted.add(workspace_id);
      loaded = true;
    },

    watchTokens: (workspaceId) => void counted.add(workspaceId),
    setLead: (workspaceId, includesTeam) => void (includesTeam ? leads.add(workspaceId) : leads.delete(workspaceId)),
  };
}
