import { tooMany } from "../../infra/errors.ts";
import { eventStream } from "../../infra/http/event-stream.ts";
import { Exchange } from "../../infra/http/exchange.ts";
import type { SocketHandlers } from "../../infra/http/sockets.ts";
import type { PlatformEvent } from "../../protocol/events.ts";
import { FINAL_CLOSE } from "../../protocol/wire.ts";
import { type Principal, workspaceIdFrom } from "../auth/caller.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Router } from "../auth/router.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Events } from "./events.ts";
import type { Feed } from "./feed.ts";

const MAX_FRAMES_BEHIND = 256;
const MAX_WATCHERS = 100;

interface Deps {
  router: Router;
  events: Events;
  feed: Feed;
  credentials: Credentials;
  workspaces: Workspaces;
}

export function eventRoutes({ router, events, feed, credentials, workspaces }: Deps) {
  /** Every event costs a turn for each watcher, so an agent that leaks them would slow everyone. */
  function withRoom(caller: Principal): Principal {
    if (caller.kind !== "workspace" || feed.watchersOf(caller.workspaceId) < MAX_WATCHERS) return caller;
    throw tooMany(`this workspace already has ${MAX_WATCHERS} open event streams; close one`, { retry_after: 30 });
  }

  function eventSocket(caller: Principal): SocketHandlers {
    let behind = 0;
    let cleanups: (() => void)[] = [];
    return {
      open(socket) {
        cleanups = [
          credentials.whenRevoked(caller.credentialId, () => socket.close(FINAL_CLOSE.revoked, "credential revoked")),
          feed.subscribe({
            workspaceId: caller.kind === "workspace" ? caller.workspaceId : null,
            send(frame) {
              // -1 means that the frame was buffered, because the client is not keeping up.
              if (socket.send(frame) === -1 && ++behind >= MAX_FRAMES_BEHIND) socket.terminate();
            },
          }),
        ];
      },
      drain(socket) {
        if (socket.getBufferedAmount() === 0) behind = 0;
      },
      close() {
        for (const cleanup of cleanups) cleanup();
      },
    };
  }

  const ownEvents = (request: Request, workspaceId: string, caller: Principal): Response =>
    eventStream(request, (sink) => {
      const stopWatching = credentials.whenRevoked(caller.credentialId, sink.close);
      const unsubscribe = feed.subscribe({
        workspaceId,
        send(frame) {
          const { event, workspace_id, timestamp, payload }: PlatformEvent = JSON.parse(frame);
          if (workspace_id !== workspaceId) return;
          sink.send(JSON.stringify({ type: event, timestamp: Date.parse(timestamp), data: payload }));
        },
      });
      return () => {
        stopWatching();
        unsubscribe();
      };
    });

  return router()
    .get("/events", () => events.recent(), { access: "admin", detail: { summary: "The newest 100 events" } })
    .get("/events/:id", ({ params }) => events.recent(workspaceIdFrom(params.id)), {
      access: "admin",
      detail: { summary: "A workspace's newest 100 events" },
    })
    .get(
      "/workspaces/:id/events/stream",
      async ({ params, request, principal }) => {
        await workspaces.require(params.id);
        return ownEvents(request, params.id, withRoom(principal()));
      },
      { access: "self", detail: { summary: "A workspace's own events, as server-sent events" } },
    )
    .get("/ws", ({ request, principal }) => Exchange.of(request).upgrade(eventSocket(withRoom(principal()))), {
      access: "member",
      detail: { summary: "Live events, over a WebSocket" },
    });
}
