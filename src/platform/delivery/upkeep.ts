import type { Alarms } from "../../infra/alarms.ts";
import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Persist } from "../../infra/database/persist.ts";
import { notFound, type Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { failedToStart } from "./admit.ts";
import type { Progress } from "./progress.ts";
import { type Push, timedOut } from "./push.ts";
import { isOpen, type TaskRow } from "./row.ts";
import { refused, type TaskStore } from "./store.ts";

const MAX_ATTEMPTS = 3;
const BATCH = 200;

/** Sees to it that every task ends, whatever happens to its agent or to the server. */
export interface Upkeep {
  /** Picks up what servers that no longer run have left open. */
  recover(): Promise<void>;
  /** Resolves once the open tasks of a workspace agree with its state: for a removed one, once all have ended. */
  reviewTasksOf(targetId: string): Promise<void>;
  /** Fails a waiting task that has been interrupted too often, and says whether it did. */
  giveUpOn(tx: Tx, task: TaskRow): Promise<boolean>;
}

type Deps = Pick<Base, "db" | "clock" | "loops" | "settings" | "stopping" | "cluster"> & {
  store: TaskStore;
  push: Push;
  progress: Progress;
  workspaces: Workspaces;
  events: Events;
  alarms: Alarms;
  persist: Persist;
};

export function createUpkeep(deps: Deps): Upkeep {
  const { db, clock, loops, settings, cluster, store, push, progress, workspaces, events, alarms, persist, stopping } =
    deps;
  const deadlines = new Map<string, () => void>();
  const openTasks = () => db.read.selectFrom("tasks").select("id").where("finished_at", "is", null);

  /** In writes small enough to stall nobody. `step` gets each task as it is by then, if it is still open. */
  async function each(chosen: ReturnType<typeof openTasks>, step: (tx: Tx, task: TaskRow) => Promise<unknown>) {
    // Sorted here, since `order by` would lead the engines away from the index of open tasks.
    const ids = ((await persist.read(() => chosen.select("seq").execute())) ?? []).sort((a, b) => a.seq - b.seq);
    for (let from = 0; from < ids.length; from += BATCH) {
      await persist(async (tx) => {
        for (const { id } of ids.slice(from, from + BATCH)) {
          const task = await store.find(id, tx.sql);
          if (task && isOpen(task)) await step(tx, task);
        }
      });
    }
  }

  const failWith = (refusal: Refusal) => (tx: Tx, task: TaskRow) => store.finish(tx, task, refused(refusal));

  function clearDeadline(id: string): void {
    deadlines.get(id)?.();
    deadlines.delete(id);
  }

  function keepDeadline({ id, deadline, finished_at }: Pick<TaskRow, "id" | "deadline" | "finished_at">): void {
    if (!deadline) return;
    clearDeadline(id);
    if (finished_at) return;
    const expire = (tx: Tx, task: TaskRow): Promise<unknown> =>
      failWith(timedOut("no answer within the time in X-Timeout", task.started_at !== null))(tx, task);
    deadlines.set(
      id,
      alarms.at(Date.parse(deadline), () => each(openTasks().where("id", "=", id), expire)),
    );
  }

  /** Ends or redirects tasks whose target can no longer take them as they are. */
  async function followTarget(tx: Tx, task: TaskRow): Promise<unknown> {
    const target = await workspaces.find(task.target_id, tx.sql);
    if (!target || target.status === "removed") return failWith(notFound("workspace was removed"))(tx, task);
    if (target.status === "failed" && task.transport === "link") {
      return failWith(failedToStart(target.last_sample_error))(tx, task);
    }
    if (task.state !== "submitted" || task.transport === target.delivery_mode) return undefined;
    return store.requeue(tx, task, { transport: target.delivery_mode });
  }

  const reviewTasksOf = (id: string): Promise<void> => each(openTasks().where("target_id", "=", id), followTarget);

  const giveUpOn: Upkeep["giveUpOn"] = async (tx, task) => {
    if (task.attempts < MAX_ATTEMPTS) return false;
    const error = `gave up after ${task.attempts} attempts: each time the agent or the server stopped before it answered`;
    await store.finish(tx, task, { state: "failed", error });
    return true;
  };

  // A poll agent's caller is answered at once, so there is no wait for a deadline to cut short.
  store.after((task) => keepDeadline(task.transport === "poll" ? { ...task, finished_at: task.created_at } : task));

  events.on(["WORKSPACE_REMOVED", "WORKSPACE_PROVISION_FAILED", "WORKSPACE_ONLINE"], ({ workspace_id }) => {
    if (workspace_id) void reviewTasksOf(workspace_id);
  });

  // Its target may have changed its mode while the task was out.
  store.after(({ id, state, started_at }) => {
    if (state === "submitted" && started_at !== null && !stopping.aborted)
      void each(openTasks().where("id", "=", id), followTarget);
  });

  loops.onLeader("task-expiry", 600_000, () => {
    const { retentionDays } = settings;
    const error = `nobody answered within ${retentionDays} days`;
    const stale = openTasks().where("created_at", "<", timestamp(clock, -retentionDays * DAY_MS));
    return each(stale, (tx, task) => store.finish(tx, task, { state: "failed", error }));
  });

  async function isOrphan({ sql }: Tx, { state, holder }: TaskRow): Promise<boolean> {
    if (state !== "working" || !cluster.shared) return state === "working";
    return !(await sql.selectFrom("servers").select("id").where("id", "=", holder).executeTakeFirst());
  }

  const recover: Upkeep["recover"] = () =>
    each(openTasks(), async (tx, task) => {
      if (task.transport !== "poll") keepDeadline(task);
      const overdue = task.deadline !== null && task.deadline <= timestamp(clock);
      const orphan = await isOrphan(tx, task);
      const waiting = orphan ? await store.requeue(tx, task) : task;
      if (!waiting || (await followTarget(tx, waiting)) || overdue) return;
      if (orphan && task.transport === "push" && !(await giveUpOn(tx, waiting))) await push.retry(tx, waiting);
    });

  if (cluster.shared) {
    cluster.onDeparture(loops.onLeader("takeover", 600_000, recover));
    events.elsewhere(["TASK_STATE"], ({ payload: { task } }) => task.finished_at && clearDeadline(task.id));
    // Another server's last text may come after the task's end, and word of the end not at all.
    loops.every("stale-progress", 60_000, async () => {
      for (const id of await store.endedAmong(progress.taskIds())) progress.forget(id);
    });
  }

  return { giveUpOn, reviewTasksOf, recover };
}
