import { FINAL_CLOSE } from "../../protocol/wire.ts";
import type { Base } from "../base.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import { type Session, TRY_AGAIN } from "./session.ts";

/** Reading every agent's setup is costly, and while Redis is away the gaps do not end. */
const REFRESH_MS = 2000;

const INTERRUPTIONS = {
  WORKSPACE_PROVISIONING: "the workspace is restarting",
  WORKSPACE_PAUSED: "the workspace was paused",
  WORKSPACE_HIBERNATED: "the workspace is hibernating",
} as const;

export const REPLACED = "another agent has joined as this workspace";
const SILENT = "no heartbeat came for 60 seconds";
const DELETED = "the workspace was deleted";

export type FollowingDeps = Pick<Base, "db" | "cluster" | "alarms" | "clock" | "persist"> & {
  events: Events;
  tasks: Tasks;
};

/** Keeps this server's links in step with their workspaces and tasks. Gives the function that checks links against SQL. */
export function followWorkspaces(deps: FollowingDeps, sessions: Map<string | null, Session>) {
  const { db, cluster, alarms, clock, persist, events, tasks } = deps;
  let refreshDue = false;

  tasks.store.after((task) => sessions.get(task.target_id)?.taskChanged(task));

  events.on(["WORKSPACE_PROVISIONING", "WORKSPACE_PAUSED", "WORKSPACE_HIBERNATED"], ({ event, workspace_id }) => {
    void sessions.get(workspace_id)?.end(TRY_AGAIN, INTERRUPTIONS[event], true);
  });
  events.on(["WORKSPACE_OFFLINE"], ({ workspace_id }) => {
    const session = sessions.get(workspace_id);
    // A link that is not ready opened while the last one's end was being stored, and brings the workspace back.
    if (session?.isReady()) void session.end(TRY_AGAIN, SILENT);
  });
  events.everywhere(["WORKSPACE_REMOVED"], ({ workspace_id }) => {
    void sessions.get(workspace_id)?.end(FINAL_CLOSE.revoked, DELETED);
  });
  events.everywhere(["WORKSPACE_UPDATED"], ({ workspace_id, payload }) => {
    const { x: _x, y: _y, collapsed: _collapsed, runtime_note: _note, monthly_spend: _spend, ...relevant } = payload;
    if (Object.keys(relevant).length > 0) sessions.get(workspace_id)?.refresh();
  });
  events.everywhere(["SETTINGS_UPDATED"], refreshAll);

  // Word from another server may be older than the link, so it is only a reason to look.
  events.elsewhere(
    ["WORKSPACE_PROVISIONING", "WORKSPACE_PAUSED", "WORKSPACE_HIBERNATED", "WORKSPACE_OFFLINE"],
    ({ workspace_id }) => reviewSoon(workspace_id ?? ""),
  );
  events.elsewhere(["TASK_STATE"], ({ payload: { task } }) => {
    if (task.finished_at) sessions.get(task.target_id)?.release(task.id);
    else sessions.get(task.target_id)?.slots.fill();
  });

  cluster.onGap(async () => {
    await review([...sessions.keys()] as string[]);
    const inHand = new Map([...sessions.values()].flatMap((one) => one.slots.ids().map((id) => [id, one] as const)));
    for (const id of await tasks.store.endedAmong([...inHand.keys()])) inHand.get(id)?.release(id);
    for (const id of await tasks.store.awaitedTargets("link")) sessions.get(id)?.slots.fill();
    await tasks.store.takeUp(
      "link",
      ({ id, target_id }) =>
        !sessions.get(target_id)?.isReady() || sessions.get(target_id)?.slots.task(id) !== undefined,
      ({ target_id }) => void sessions.get(target_id)?.end(TRY_AGAIN, "a task was lost on its way", true),
    );
    if (!refreshDue) alarms.at(clock.now() + REFRESH_MS, refreshAll);
    refreshDue = true;
  });

  function refreshAll(): void {
    refreshDue = false;
    for (const session of sessions.values()) session.refresh();
  }

  async function review(ids: string[]): Promise<void> {
    // Taken before the read, which says nothing of a link or an arrival that comes after it.
    const staked = ids.flatMap((id) => {
      const session = sessions.get(id);
      return session?.claim.id() ? [{ id, session, arrived: session.isReady() }] : [];
    });
    if (staked.length === 0) return;
    const found = await db.read
      .selectFrom("workspaces")
      .leftJoin("links", "links.workspace_id", "workspaces.id")
      .select(["workspaces.id", "status", "generation", "links.id as link"])
      .where("workspaces.id", "in", ids)
      .execute();
    const rows = new Map(found.map((row) => [row.id, row]));
    for (const { id, session, arrived } of staked) {
      const row = rows.get(id);
      if (!row || row.status === "removed") void session.end(FINAL_CLOSE.revoked, DELETED);
      else if (!row.link) void session.end(TRY_AGAIN, "this server was taken for dead");
      else if (row.link !== session.claim.id()) void session.end(FINAL_CLOSE.replaced, REPLACED);
      else if (row.generation !== session.generation)
        void session.end(TRY_AGAIN, INTERRUPTIONS.WORKSPACE_PROVISIONING, true);
      else if (row.status === "paused" || row.status === "hibernated" || (arrived && row.status === "provisioning")) {
        void session.end(TRY_AGAIN, `the workspace is ${row.status}`, true);
      } else if (arrived && row.status === "offline") void session.end(TRY_AGAIN, SILENT);
    }
  }

  function reviewSoon(id: string): Promise<unknown> {
    return persist.read(() => review([id]));
  }

  return reviewSoon;
}
