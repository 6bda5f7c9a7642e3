import { conflict } from "../../infra/errors.ts";
import type { SocketHandlers } from "../../infra/http/sockets.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { TaskRow } from "../delivery/row.ts";
import type { Events } from "../events/events.ts";
import { isExternal } from "../workspaces/row.ts";
import { type LinkedAgent, openSession, type Session, type SessionDeps, TRY_AGAIN } from "./session.ts";

const NORMAL = 1000;

const INTERRUPTIONS = {
  WORKSPACE_PROVISIONING: "the workspace is restarting",
  WORKSPACE_PAUSED: "the workspace was paused",
  WORKSPACE_HIBERNATED: "the workspace is hibernating",
} as const;

/** The agents that have dialled in: at most one link for each workspace. */
export interface Links {
  accept(workspaceId: string, credentialId: string): Promise<SocketHandlers>;
  agentOf(workspaceId: string): LinkedAgent | undefined;
  /** While the sender of `task` waits for it, the task that the sender is working on holds no slot. */
  whileWaiting<T>(task: TaskRow, waiting: Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

type Deps = SessionDeps & { events: Events; credentials: Credentials; stopping: AbortSignal; launches: boolean };

export function createLinks(deps: Deps): Links {
  const { events, credentials, workspaces, tasks, persist, stopping, launches } = deps;
  const sessions = new Map<string | null, Session>();

  tasks.store.after((task) => sessions.get(task.target_id)?.taskChanged(task));

  events.on(["WORKSPACE_PROVISIONING", "WORKSPACE_PAUSED", "WORKSPACE_HIBERNATED"], ({ event, workspace_id }) => {
    void sessions.get(workspace_id)?.end(TRY_AGAIN, INTERRUPTIONS[event], true);
  });
  events.on(["WORKSPACE_OFFLINE"], ({ workspace_id }) => {
    void sessions.get(workspace_id)?.end(TRY_AGAIN, "no heartbeat came for 60 seconds");
  });
  events.on(["WORKSPACE_REMOVED"], ({ workspace_id }) => {
    void sessions.get(workspace_id)?.end(FINAL_CLOSE.revoked, "the workspace was deleted");
  });
  events.on(["WORKSPACE_UPDATED"], ({ workspace_id, payload }) => {
    const { x: _x, y: _y, collapsed: _collapsed, runtime_note: _note, monthly_spend: _spend, ...relevant } = payload;
    if (Object.keys(relevant).length > 0) sessions.get(workspace_id)?.refresh();
  });
  events.on(["SETTINGS_UPDATED"], () => {
    for (const session of sessions.values()) session.refresh();
  });

  /** The reconciler watches the agents that it launched. For any other, a closed link is all there is to know. */
  const markOffline = (id: string): Promise<unknown> =>
    persist(async (tx) => {
      const row = await workspaces.find(id, tx.sql);
      if (!row || sessions.has(id) || row.delivery_mode !== "link" || row.status === "paused") return;
      if (isExternal(row) || !launches) await workspaces.transition(tx, row, "offline", {});
    });

  return {
    async accept(id, credentialId) {
      const row = await workspaces.require(id);
      if (row.status === "paused" || row.status === "hibernated") {
        throw conflict(`workspace is ${row.status}`, { status: row.status });
      }
      let session: Session;
      let stopWatching: () => void;
      return {
        open(socket) {
          const earlier = sessions.get(id)?.end(FINAL_CLOSE.replaced, "another agent has joined as this workspace");
          session = openSession(deps, row, socket, earlier);
          sessions.set(id, session);
          stopWatching = credentials.whenRevoked(credentialId, () => {
            void session.end(FINAL_CLOSE.revoked, "the workspace token was revoked");
          });
        },
        message: (_socket, data) => session.receive(data),
        async close() {
          stopWatching();
          // It stays listed until its tasks are back in the queue, so that the next link waits for that.
          await session.end(NORMAL, "");
          if (sessions.get(id) !== session) return;
          sessions.delete(id);
          if (!stopping.aborted) await markOffline(id);
        },
      };
    },

    agentOf: (id) => sessions.get(id)?.agent(),

    whileWaiting: ({ source, parent_task_id }, waiting) =>
      (parent_task_id && sessions.get(source)?.slots.whileWaiting(parent_task_id, waiting)) || waiting,

    async stop() {
      await Promise.all(
        [...sessions.values()].map((session) => session.end(TRY_AGAIN, "the server is stopping", true)),
      );
    },
  };
}
