import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Vault } from "../../infra/vault.ts";
import type { Base } from "../base.ts";
import { ChannelError, type Listener } from "./adapter.ts";
import { causeOf } from "./config.ts";
import type { Intake } from "./intake.ts";
import { failureOf, pause, pauseAfter } from "./retry.ts";
import type { ChannelRow, OpenChannel } from "./row.ts";
import type { ChannelStore } from "./store.ts";

interface Running {
  /** Changes when any of its channels does. */
  version: string;
  stopper: AbortController;
  ended: Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "loops" | "alarms" | "cluster" | "log" | "persist"> & {
  vault: Vault;
  store: ChannelStore;
  intake: Intake;
};

/** Keeps one listener for each credential that an enabled channel listens with, on the server that leads. */
export function createListeners(deps: Deps): { stop(): Promise<void> } {
  const { db, clock, loops, cluster, log, persist, vault, store, intake } = deps;
  const running = new Map<string, Running>();

  function keyOf({ platform, config }: OpenChannel): string {
    const credential = platform.listensWith(config);
    return credential === undefined ? "" : vault.fingerprint(`${platform.type}:${credential}`);
  }

  const reconcile = loops.every("channel-listeners", 10_000, async () => {
    const wanted = Map.groupBy(cluster.leads() ? await store.find({ enabled: 1 }) : [], keyOf);
    wanted.delete("");
    for (const key of new Set([...running.keys(), ...wanted.keys()])) {
      const [before, channels = []] = [running.get(key), wanted.get(key)];
      const version = channels.map(({ id, updated_at }) => id + updated_at).join();
      if (before?.version === version) continue;
      before?.stopper.abort();
      const stopper = new AbortController();
      // The next one starts only once this one has let go, or the platform would see two.
      const ended = Promise.resolve(before?.ended).then(async () => {
        if (channels[0]) await listen(key, channels[0], channels, stopper.signal);
        else if (running.get(key)?.stopper === stopper) running.delete(key);
      });
      running.set(key, { version, stopper, ended });
    }
  });
  store.onChange(cluster.signal("channel-listeners", reconcile));
  cluster.onLeadChange(() => {
    // At once, since the database may be what this server has lost.
    for (const listener of cluster.leads() ? [] : running.values()) {
      listener.stopper.abort();
      listener.version = "abandoned";
    }
    reconcile();
  });

  function saveCursor({ sql }: Tx, listener: string, cursor: string): Promise<unknown> {
    const values = { cursor, updated_at: timestamp(clock) };
    return sql
      .insertInto("channel_cursors")
      .values({ listener, ...values })
      .onConflict((existing) => existing.column("listener").doUpdateSet(values))
      .execute();
  }

  async function listen(key: string, { platform, config }: OpenChannel, channels: OpenChannel[], signal: AbortSignal) {
    let failures = 0;
    let reported = "";
    let delivered: Promise<unknown> = Promise.resolve();

    function report(listener_state: ChannelRow["listener_state"], error: unknown = ""): void {
      const listener_error = causeOf(error, platform, config);
      if (signal.aborted || reported === listener_state + listener_error) return;
      reported = listener_state + listener_error;
      const ids = channels.map(({ id }) => id);
      if (listener_error)
        log.warn("a channel is not listening", { channels: ids, listener_state, cause: listener_error });
      void persist(async (tx) => {
        for (const { id, updated_at } of channels) {
          const [current] = await store.find({ id }, tx.sql);
          if (current?.updated_at === updated_at) await store.report(tx, id, { listener_state, listener_error });
        }
      });
    }

    const listener: Omit<Listener, "cursor"> = {
      signal,
      interrupted: (cause) => report("retrying", cause),
      connected() {
        failures = 0;
        report("listening");
      },
      deliver(updates, cursor) {
        const alongside = cursor === undefined ? undefined : (tx: Tx) => saveCursor(tx, key, cursor);
        const isFor = (channel: OpenChannel): boolean => keyOf(channel) === key;
        const stored = delivered.then(() => intake({ type: platform.type, isFor, updates, alongside }));
        delivered = stored.catch(() => {});
        return stored;
      },
    };

    report("retrying");
    while (!signal.aborted) {
      try {
        const cursors = db.read.selectFrom("channel_cursors").select("cursor").where("listener", "=", key);
        const [adapter, stored] = await Promise.all([platform.adapter(), cursors.executeTakeFirst()]);
        if (!signal.aborted) await adapter.listen?.(config, { ...listener, cursor: stored?.cursor ?? null });
        throw new ChannelError("transient", "the connection was closed");
      } catch (error) {
        await delivered;
        if (failureOf(error) === "fatal") return report("stopped", error);
        report("retrying", error);
        await pause(deps, pauseAfter(error, failures++), signal);
      }
    }
  }

  return {
    async stop() {
      for (const { stopper } of running.values()) stopper.abort();
      await Promise.all([...running.values()].map(({ ended }) => ended));
    },
  };
}
