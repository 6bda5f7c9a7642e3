import type { Sql } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { TaskRow } from "./row.ts";
import type { TaskStore } from "./store.ts";

/** The tasks that wait for push agents. Most agents have none, and for those no message costs a query. */
export interface Backlog {
  /** Part of a write. Gives undefined at once for a target that is known to have none. */
  oldest(sql: Sql, targetId: string): Promise<TaskRow | undefined> | undefined;
}

export function createBacklog({ store, cluster }: Pick<Base, "cluster"> & { store: TaskStore }): Backlog {
  const empty = new Set<string>();
  store.within((_, { state, target_id }) => void (state === "submitted" && empty.delete(target_id)));

  async function look(sql: Sql, targetId: string): Promise<TaskRow | undefined> {
    const [task] = await store.open(targetId, "submitted", 1, sql);
    // What another server queues is only in SQL.
    if (!task && !cluster.shared) empty.add(targetId);
    return task?.transport === "push" ? task : undefined;
  }

  return { oldest: (sql, targetId) => (empty.has(targetId) ? undefined : look(sql, targetId)) };
}
