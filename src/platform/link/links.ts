import { conflict } from "../../infra/errors.ts";
import type { SocketHandlers } from "../../infra/http/sockets.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { TaskRow } from "../delivery/row.ts";
import { isExternal } from "../workspaces/row.ts";
import { createClaims } from "./claims.ts";
import { createDistant } from "./distant.ts";
import { type FollowingDeps, followWorkspaces, REPLACED } from "./following.ts";
import { type LinkedAgent, openSession, type Session, type SessionDeps, TRY_AGAIN } from "./session.ts";

const NORMAL = 1000;

/** The agents that have dialled in: at most one link for each workspace, over all servers. */
export interface Links {
  accept(workspaceId: string, credentialId: string): Promise<SocketHandlers>;
  agentOf(workspaceId: string): Promise<LinkedAgent | undefined>;
  /** While the sender of `task` waits for it, the task that the sender is working on holds no slot. */
  whileWaiting<T>(task: TaskRow, waiting: Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

type Deps = SessionDeps & FollowingDeps & { credentials: Credentials; stopping: AbortSignal; launches: boolean };

export function createLinks(deps: Deps): Links {
  const { credentials, workspaces, persist, stopping, launches } = deps;
  const sessions = new Map<string | null, Session>();
  const review = followWorkspaces(deps, sessions);
  const claims = createClaims(deps, review);
  const distant = createDistant(deps, (id) => sessions.get(id));

  /** The reconciler watches the agents that it launched. For any other, a closed link is all there is to know. */
  const noteClose = (id: string, { claim }: Session): Promise<unknown> =>
    persist(async (tx) => {
      if (!(await claim.giveUp(tx))) return;
      const row = await workspaces.find(id, tx.sql);
      if (!row || sessions.has(id) || row.delivery_mode !== "link" || row.status === "paused") return;
      if (isExternal(row) || !launches) await workspaces.transition(tx, row, "offline", {});
    });

  return {
    async accept(id, credentialId) {
      const { status, generation } = await workspaces.require(id);
      if (status === "paused" || status === "hibernated") throw conflict(`workspace is ${status}`, { status });
      let session: Session;
      let stopWatching: () => void;
      return {
        open(socket) {
          const earlier = sessions.get(id)?.end(FINAL_CLOSE.replaced, REPLACED);
          session = openSession(deps, { id, generation }, socket, claims.open(id), earlier);
          sessions.set(id, session);
          stopWatching = credentials.whenRevoked(credentialId, () => {
            // A restart on another server revokes it too, and must not count against the tasks in hand.
            void review(id).then(() => session.end(FINAL_CLOSE.revoked, "the workspace token was revoked"));
          });
        },
        message: (_socket, data) => session.receive(data),
        async close() {
          stopWatching();
          // It stays listed until its tasks are back in the queue, so that the next link waits for that.
          await session.end(NORMAL, "");
          if (sessions.get(id) !== session) return;
          sessions.delete(id);
          if (!stopping.aborted) await noteClose(id, session);
        },
      };
    },

    async agentOf(id) {
      const here = sessions.get(id)?.agent();
      const server = here ? undefined : await claims.otherServerOf(id);
      return server === undefined ? here : distant.agentAt(server, id);
    },

    whileWaiting(task, waiting) {
      if (!task.parent_task_id) return waiting;
      return (
        sessions.get(task.source)?.slots.whileWaiting(task.parent_task_id, waiting) ??
        distant.whileWaiting(task, waiting)
      );
    },

    async stop() {
      await Promise.all(
        [...sessions.values()].map((session) => session.end(TRY_AGAIN, "the server is stopping", true)),
      );
    },
  };
}
