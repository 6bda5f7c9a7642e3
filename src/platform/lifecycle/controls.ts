import { timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { conflict, notFound, unavailable } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import { EXTERNAL, isExternal, type WorkspaceChanges, type WorkspaceRow } from "../workspaces/row.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import { isServing, provisioningPayload } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Greetings } from "./greetings.ts";
import type { Launcher } from "./launcher.ts";
import type { Reconciler } from "./reconciler.ts";

/** Each only records what is wanted; the reconciler starts and stops the agents. */
export interface Controls {
  /**
   * Gives false for an external workspace, which is never restarted. `reset` forgets its conversations.
   * `prepare` is part of the same write, and runs only if the restart goes ahead.
   */
  restart(
    id: string,
    options: { reset: boolean; byAdmin: boolean; prepare?: (tx: Tx, row: WorkspaceRow) => Promise<void> },
  ): Promise<boolean>;
  /** Both cover the descendants, and give how many workspaces changed. */
  pause(id: string): Promise<number>;
  resume(id: string): Promise<number>;
  hibernate(id: string, force: boolean): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "loops"> & {
  backend: Backend;
  workspaces: Workspaces;
  launcher: Launcher;
  reconciler: Reconciler;
  greetings: Greetings;
};

export function createControls(deps: Deps): Controls {
  const { db, clock, loops, backend, workspaces, launcher, reconciler, greetings } = deps;

  async function refuseUnderPause(sql: Sql, row: WorkspaceRow): Promise<void> {
    const paused = (await workspaces.ancestors(row, sql)).findLast(({ status }) => status === "paused");
    if (paused) throw conflict(`its team ${JSON.stringify(paused.name)} is paused; resume that first`);
  }

  /** A changed `runtime` takes effect here. */
  async function provision(tx: Tx, row: WorkspaceRow, changes?: WorkspaceChanges): Promise<void> {
    const { effective, note } = chooseRuntime(row.runtime);
    const external = effective === EXTERNAL;
    const moved: WorkspaceChanges =
      external === isExternal(row)
        ? {}
        : { delivery_mode: external ? "poll" : "link", delivery_mode_chosen: 0, url: "", unclaimed: 0 };
    const next = await workspaces.transition(tx, row, "provisioning", provisioningPayload(row), {
      ...changes,
      ...moved,
      generation: row.generation + 1,
      effective_runtime: effective,
      runtime_note: note,
      last_sample_error: "",
    });
    await launcher.dismiss(tx, row.id);
    if (next && external) await workspaces.transition(tx, next, "awaiting_agent", { name: row.name, external });
  }

  const staysExternal = (row: WorkspaceRow): boolean =>
    isExternal(row) && chooseRuntime(row.runtime).effective === EXTERNAL;

  async function tasksInHand(sql: Sql, row: WorkspaceRow): Promise<number> {
    const open = sql.selectFrom("tasks").where("target_id", "=", row.id).where("finished_at", "is", null);
    const { count } = await open
      .where("transport", "!=", "poll")
      .select(({ fn }) => fn.countAll<number>().as("count"))
      .executeTakeFirstOrThrow();
    return Math.max(count, row.active_tasks);
  }

  async function putToSleep(tx: Tx, row: WorkspaceRow): Promise<void> {
    await workspaces.transition(tx, row, "hibernated", { name: row.name, tier: row.tier });
    await launcher.dismiss(tx, row.id);
  }

  async function isIdle(sql: Sql, row: WorkspaceRow): Promise<boolean> {
    if (!isServing(row.status) || isExternal(row) || !row.hibernation_idle_minutes) return false;
    const received = sql.selectFrom("tasks").select(["created_at", "finished_at"]).where("target_id", "=", row.id);
    const last = await received.orderBy("seq", "desc").limit(1).executeTakeFirst();
    const since = timestamp(clock, -row.hibernation_idle_minutes * 60_000);
    const quiet = [row.status_since, last?.created_at, last?.finished_at].every((time) => (time ?? "") <= since);
    return quiet && (await tasksInHand(sql, row)) === 0;
  }

  loops.onLeader("hibernation", 120_000, async () => {
    const sleepy = db.read.selectFrom("workspaces").select("id").where("hibernation_idle_minutes", ">", 0);
    for (const { id } of await sleepy.where("status", "in", ["online", "degraded"]).execute()) {
      await db.write(async (tx) => {
        const row = await workspaces.find(id, tx.sql);
        if (row && (await isIdle(tx.sql, row))) await putToSleep(tx, row);
      });
    }
  });

  return {
    restart: (id, { reset, byAdmin, prepare }) =>
      db.write(async (tx) => {
        const row = await workspaces.require(id, tx.sql);
        if (staysExternal(row)) return false;
        if (row.status === "paused" && !byAdmin)
          throw conflict("workspace is paused; only an admin may start it again");
        await refuseUnderPause(tx.sql, row);
        if (!backend.launches) throw unavailable("provisioner not available");
        await prepare?.(tx, row);
        const newest = tx.sql.selectFrom("tasks").select(({ fn }) => fn.max("seq").as("seq"));
        await provision(tx, row, reset ? { history_after: (await newest.executeTakeFirst())?.seq ?? 0 } : {});
        tx.afterCommit(() => greetings.expectRestart(row));
        return true;
      }),

    async pause(id) {
      const paused = await db.write(async (tx) => {
        const row = await workspaces.find(id, tx.sql);
        if (!row || row.status === "removed" || row.status === "paused") {
          throw notFound("workspace not found or already paused");
        }
        const ids: string[] = [];
        for (const member of [row, ...(await workspaces.descendants(id, tx.sql))]) {
          if (!(await workspaces.transition(tx, member, "paused", { name: member.name }))) continue;
          await launcher.dismiss(tx, member.id);
          ids.push(member.id);
        }
        return ids;
      });
      await reconciler.settle(paused);
      return paused.length;
    },

    resume: (id) =>
      db.write(async (tx) => {
        const row = await workspaces.find(id, tx.sql);
        if (row?.status !== "paused") throw notFound("workspace not found or not paused");
        await refuseUnderPause(tx.sql, row);
        const team = [row, ...(await workspaces.descendants(id, tx.sql))].filter(({ status }) => status === "paused");
        for (const member of team) {
          if (staysExternal(member)) await workspaces.transition(tx, member, "offline", {});
          else await provision(tx, member);
        }
        return team.length;
      }),

    async hibernate(id, force) {
      await db.write(async (tx) => {
        const row = await workspaces.require(id, tx.sql);
        if (isExternal(row)) throw conflict("an external workspace cannot hibernate: the server could not wake it");
        if (!isServing(row.status)) throw notFound("workspace not found or not online");
        const active_tasks = await tasksInHand(tx.sql, row);
        if (active_tasks > 0 && !force) {
          throw conflict("workspace has active tasks; add ?force=true to interrupt them", { active_tasks });
        }
        await putToSleep(tx, row);
      });
      await reconciler.settle([id]);
    },
  };
}
