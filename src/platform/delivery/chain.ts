import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { conflict } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { TaskRow } from "./row.ts";

/** How long after receiving a message an agent that names no parent is taken to be acting on it. */
const FOLLOW_UP_MS = 30 * 60_000;

type Parent = Pick<TaskRow, "id" | "root_task_id" | "depth" | "state">;

/** Ties each task to the one that caused it, which is what makes loops end. */
export interface Chains {
  /** The task on whose account `sender` sends. One that it names counts only if it was sent to `sender`. */
  parentFor(sql: Sql, sender: WorkspaceRow, named: string | undefined): Promise<Parent | undefined>;
  /** Refuses a child that would make the chain too deep or the tree too large. */
  checkRoom(sql: Sql, parent: Parent): Promise<void>;
}

export function createChains({ clock, settings }: Pick<Base, "clock" | "settings">): Chains {
  return {
    async parentFor(sql, sender, named) {
      const received = sql
        .selectFrom("tasks")
        .select(["id", "root_task_id", "depth", "state", "created_at"])
        .where("target_id", "=", sender.id)
        .limit(1);
      const stated = named ? await received.where("id", "=", named).executeTakeFirst() : undefined;
      if (stated?.state === "canceled") throw conflict("the task that this message belongs to was canceled");
      if (stated) return stated;

      // The deepest, since in a loop an agent holds one task for each round.
      const inHand = received.where("finished_at", "is", null).where("state", "=", "working");
      const working = await inHand.orderBy("depth", "desc").orderBy("seq", "desc").executeTakeFirst();
      if (working) return working;
      const last = await received.orderBy("seq", "desc").executeTakeFirst();
      return last && last.created_at > timestamp(clock, -FOLLOW_UP_MS) ? last : undefined;
    },

    async checkRoom(sql, { root_task_id, depth }) {
      const { maxHops, maxTasksPerRoot } = settings;
      if (depth >= maxHops) {
        throw conflict(
          `this message has been passed on ${maxHops} times, which looks like a loop; answer with what you have (limit: MOLECULE_MAX_HOPS)`,
        );
      }
      const { count } = await sql
        .selectFrom("tasks")
        .select(({ fn }) => fn.countAll<number>().as("count"))
        .where("root_task_id", "=", root_task_id)
        .where("parent_task_id", "is not", null)
        .executeTakeFirstOrThrow();
      if (count >= maxTasksPerRoot) {
        throw conflict(
          `one message has already caused ${maxTasksPerRoot} tasks, which looks like a loop; answer with what you have (limit: MOLECULE_MAX_TASKS_PER_ROOT)`,
        );
      }
    },
  };
}
