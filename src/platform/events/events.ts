import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { type EventName, type EventPayloads, LIVE_ONLY, type PlatformEvent } from "../../protocol/events.ts";
import type { Base } from "../base.ts";
import { type Audience, createAudience, type Listener } from "./audience.ts";

export interface StoredEvent {
  id: string;
  event_type: string;
  workspace_id: string | null;
  payload: unknown;
  created_at: string;
}

type Subscribe = <N extends EventName>(names: readonly N[], listener: (event: PlatformEvent<N>) => void) => void;

export interface Events {
  /** Part of the write: stored with it, unless live only, and announced once it commits. */
  emit<N extends EventName>(tx: Tx, name: N, workspaceId: string | null, payload: EventPayloads[N]): Promise<void>;
  /** For what no write stands behind, such as streamed text. */
  announce<N extends EventName>(name: N, workspaceId: string | null, payload: EventPayloads[N]): void;
  /** For a reaction that must run once: on the server where the event happens, before its write resolves. */
  on: Subscribe;
  /** The events of other servers. They come late, in order only for each server, and not at all during a gap. */
  elsewhere: Subscribe;
  /** Both. */
  everywhere: Subscribe;
  /** Every event of every server, but for those named. Returns the function that ends the subscription. */
  onAny(listener: Listener, except?: readonly EventName[]): () => void;
  /** When it is not, an event that is live only need not be built. */
  isHeard(name: EventName): boolean;
  /** The newest 100, newest first. */
  recent(workspaceId?: string): Promise<StoredEvent[]>;
}

export function createEvents({ db, clock, log, cluster }: Pick<Base, "db" | "clock" | "log" | "cluster">): Events {
  const [ofOwn, ofOthers] = [createAudience(), createAudience()];
  const tellOthers = cluster.topic("event", (event: PlatformEvent) => tell(ofOthers, event));

  function tell(audience: Audience, event: PlatformEvent): void {
    for (const listener of audience.of(event.event)) {
      try {
        listener(event);
      } catch (error) {
        log.error("a reaction to an event failed", { event: event.event, error });
      }
    }
  }

  const announce: Events["announce"] = (name, workspaceId, payload) => {
    const event = { event: name, workspace_id: workspaceId, timestamp: timestamp(clock), payload } as PlatformEvent;
    tellOthers(event);
    tell(ofOwn, event);
  };

  const subscribing =
    (...audiences: Audience[]): Subscribe =>
    (names: readonly EventName[], listener) => {
      for (const audience of audiences) audience.add(listener as Listener, (name) => names.includes(name));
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
    on: subscribing(ofOwn),
    elsewhere: subscribing(ofOthers),
    everywhere: subscribing(ofOwn, ofOthers),
    onAny(listener, except = []) {
      const ends = [ofOwn, ofOthers].map((audience) => audience.add(listener, (name) => !except.includes(name)));
      return () => {
        for (const end of ends) end();
      };
    },
    isHeard: (name) => cluster.shared || ofOwn.of(name).length > 0,
    async recent(workspaceId) {
      const all = db.read.selectFrom("events").select(["id", "event_type", "workspace_id", "payload", "created_at"]);
      const chosen = workspaceId ? all.where("workspace_id", "=", workspaceId) : all;
      const rows = await chosen.orderBy("seq", "desc").limit(100).execute();
      return rows.map((row) => ({ ...row, payload: JSON.parse(row.payload) }));
    },
  };
}
