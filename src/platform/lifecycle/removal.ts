import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Secrets } from "../secrets/secrets.ts";
import { workspaceNotFound } from "../workspaces/queries.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Reconciler } from "./reconciler.ts";

type Removed =
  { confirmed: false; children: { id: string; name: string }[] } | { confirmed: true; descendants: number };

/** Removes a workspace with its team. Calling it again for a removed one finishes what was left undone. */
export type Remove = (id: string, options: { confirm: boolean; purge: boolean }) => Promise<Removed>;

type Deps = Pick<Base, "db" | "log" | "loops"> & {
  backend: Backend;
  workspaces: Workspaces;
  credentials: Credentials;
  secrets: Secrets;
  reconciler: Reconciler;
  tasks: Tasks;
};

export function createRemove({
  db,
  log,
  loops,
  backend,
  workspaces,
  credentials,
  secrets,
  reconciler,
  tasks,
}: Deps): Remove {
  // A crash may come between a removal and the deletion of its files. Files of an unknown id are never touched:
  // they may belong to a database that this server was not pointed at.
  loops.every("leftover-files", 3_600_000, async () => {
    const removed: string[] = [];
    for (const id of await backend.stored()) if ((await workspaces.find(id))?.status === "removed") removed.push(id);
    if (removed.length > 0) await stopAndErase(removed);
  });

  /** Gives the ids for which it failed. */
  async function stopAndErase(ids: string[]): Promise<string[]> {
    const failed = await reconciler.settle(ids);
    for (const id of ids.filter((one) => !failed.includes(one))) {
      await backend.erase(id).catch((error: unknown) => {
        log.error("could not delete a workspace's files", { workspace: id, error });
        failed.push(id);
      });
    }
    return failed;
  }

  async function markRemoved(tx: Tx, id: string, confirm: boolean) {
    const top = await workspaces.find(id, tx.sql);
    if (!top) throw workspaceNotFound();
    const below = await workspaces.descendants(id, tx.sql);
    const live = below.filter(({ status }) => status !== "removed");
    if (live.length > 0 && !confirm) return { children: live.filter(({ parent_id }) => parent_id === id) };

    for (const row of [...live.toReversed(), top]) {
      const payload = row === top ? { cascade_deleted: live.length } : {};
      if (!(await workspaces.transition(tx, row, "removed", payload))) continue;
      await credentials.revoke(tx, { workspace_id: row.id }, "removal");
      await workspaces.folders.erase(tx, row.id);
      await secrets.erase(tx, row.id);
    }
    return { ids: [id, ...below.map((row) => row.id)], descendants: live.length };
  }

  return async (id, { confirm, purge }) => {
    const { children, ids = [], descendants = 0 } = await db.write((tx) => markRemoved(tx, id, confirm));
    if (children) return { confirmed: false, children: children.map(({ id, name }) => ({ id, name })) };

    const failed = await stopAndErase(ids);
    if (failed.length > 0) {
      throw new Refusal(500, "the workspace is removed, but some agents could not be stopped; repeat this call", {
        removed_count: descendants + 1,
        stop_failures: failed.length,
      });
    }
    for (const one of purge ? ids.toReversed() : []) {
      // Whoever waits for one of its tasks must hear of the end before the task is gone.
      await tasks.reviewTasksOf(one);
      // Every table that belongs to a workspace goes with its row.
      await db.write(({ sql }) => sql.deleteFrom("workspaces").where("id", "=", one).execute());
    }
    return { confirmed: true, descendants };
  };
}
