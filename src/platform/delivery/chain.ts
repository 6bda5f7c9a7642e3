import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { prepared } from "../../infra/database/prepared.ts";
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

const received = (sql: Sql, target: string) =>
  sql
    .selectFrom("tasks")
    .select(["id", "root_task_id", "depth", "state", "created_at"])
    .where("target_id", "=", target)
    .limit(1);

const receivedWithId = prepared((sql, { target, id }: { target: string; id: string }) =>
  received(sql, target).where("id", "=", id),
);

const lastReceived = prepared((sql, { target }: { target: string }) => received(sql, target).orderBy("seq", "desc"));

// The deepest, since in a loop an agent holds one task for each round.
const deepestInHand = prepared((sql, { target }: { target: string }) =>
  received(sql, target)
    .where("finished_at", "is", null)
    .where("state", "=", "working")
    .orderBy("depth", "desc")
    .orderBy("seq", "desc"),
);

const countBelow = prepared((sql, { root }: { root: string }) =>
  sql
    .selectFrom("tasks")
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .where("root_task_id", "=", root)
    .where("parent_task_id", "is not", null),
);

export function createChains({ clock, settings }: Pick<Base, "clock" | "settings">): Chains {
  return {
    async parentFor(sql, sender, named) {
      const [stated] = named ? await receivedWithId(sql, { target: sender.id, id: named }) : [];
      if (stated?.state === "canceled") throw conflict("the task that this message belongs to was canceled");
      if (stated) return stated;
      const [last] = await lastReceived(sql, { target: sender.id });
      if (!last) return undefined;
      const [working] = await deepestInHand(sql, { target: sender.id });
      return working ?? (last.created_at > timestamp(clock, -FOLLOW_UP_MS) ? last : undefined);
    },

    async checkRoom(sql, { root_task_id, depth }) {
      const { maxHops, maxTasksPerRoot } = settings;
      if (depth >= maxHops) {
        throw conflict(
          `this message has been passed on ${maxHops} times, which looks like a loop; answer with what you have (limit: MOLECULE_MAX_HOPS)`,
        );
      }
      const count = (await countBelow(sql, { root: root_task_id }))[0]?.count ?? 0;
      if (count >= maxTasksPerRoot) {
        throw conflict(
          `one message has already caused ${maxTasksPerRoot} tasks, which looks like a loop; answer with what you have (limit: MOLECULE_MAX_TASKS_PER_ROOT)`,
        );
      }
    },
  };
}
