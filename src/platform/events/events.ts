import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { EventName, EventPayloads, PlatformEvent } from "../../protocol/events.ts";
import type { Base } from "../base.ts";

const LIVE_ONLY: ReadonlySet<EventName> = new Set([
  "WORKSPACE_UPDATED",
  "WORKSPACE_HEARTBEAT",
  "TASK_UPDATED",
  "TASK_STATE",
  "TASK_TEXT",
  "TASK_TOOL",
  "AGENT_MESSAGE",
  "A2A_RESPONSE",
  "ACTIVITY_LOGGED",
  "SETTINGS_UPDATED",
]);

export interface StoredEvent {
  id: string;
  event_type: string;
  workspace_id: string | null;
  payload: unknown;
  created_at: string;
}

export interface Events {
  /** Part of the write: stored with it, unless live only, and announced once it commits. */
  emit<N extends EventName>(tx: Tx, name: N, workspaceId: string | null, payload: EventPayloads[N]): Promise<void>;
  /** For what no write stands behind, such as streamed text. */
  announce<N extends EventName>(name: N, workspaceId: string | null, payload: EventPayloads[N]): void;
  /** The listener runs in this process, before the write that caused the event resolves. */
  on<N extends EventName>(names: readonly N[], listener: (event: PlatformEvent<N>) => void): void;
  onAny(listener: (event: PlatformEvent) => void): void;
  /** The newest 100, newest first. */
  recent(workspaceId?: string): Promise<StoredEvent[]>;
}

export function createEvents({ db, clock, log }: Pick<Base, "db" | "clock" | "log">): Events {
  const listeners: ((event: PlatformEvent) => void)[] = [];

  const announce: Events["announce"] = (name, workspaceId, payload) => {
    const event = { event: name, workspace_id: workspaceId, timestamp: timestamp(clock), payload } as PlatformEvent;
    for (const listener of listeners) {
      try {
        listener(event);
      } catch (error) {
        log.error("a reaction to an event failed", { event: name, error });
      }
    }
  };

  return {
    announce,
    async emit(tx, name, workspaceId, payload) {
      tx.afterCommit(() => announce(name, workspaceId, payload));
      if (LIVE_ONLY.has(name)) return;
      await tx.sql
        .insertInto("events")
        .values({
          id: Bun.randomUUIDv7(),
          event_type: name,
          workspace_id: workspaceId,
          payload: JSON.stringify(payload),
          created_at: timestamp(clock),
        })
        .execute();
    },
    on<N extends EventName>(names: readonly N[], listener: (event: PlatformEvent<N>) => void) {
      listeners.push((event) => {
        if (names.includes(event.event as N)) listener(event as PlatformEvent<N>);
      });
    },
    onAny: (listener) => void listeners.push(listener),
    async recent(workspaceId) {
      const all = db.read.selectFrom("events").select(["id", "event_type", "workspace_id", "payload", "created_at"]);
      const chosen = workspaceId ? all.where("workspace_id", "=", workspaceId) : all;
      const rows = await chosen.orderBy("seq", "desc").limit(100).execute();
      return rows.map((row) => ({ ...row, payload: JSON.parse(row.payload) }));
    },
  };
}
