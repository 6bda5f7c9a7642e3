import type { Base } from "../base.ts";
import type { Incoming } from "./adapter.ts";
import type { ChannelStore } from "./store.ts";

type Deps = Pick<Base, "db" | "clock" | "loops" | "alarms" | "cluster" | "stopping"> & { store: ChannelStore };

/** Shows each chat whose message is being worked on that the agent is typing. */
export function createTyping({ db, clock, loops, alarms, cluster, stopping, store }: Deps): { wake(): void } {
  let dueAt = new Map<string, number>();
  let clearAlarm: (() => void) | undefined;

  const look = loops.every("channel-typing", 10_000, async () => {
    const working = db.read.selectFrom("channel_inbox").where("state", "=", "working");
    const rows = cluster.leads() ? await working.select(["id", "channel_id", "chat_id", "message"]).execute() : [];
    const next = new Map<string, number>();
    for (const [id, own] of Map.groupBy(rows, (row) => row.channel_id)) {
      const [channel] = await store.find({ id, enabled: 1 });
      const typing = channel && (await channel.platform.adapter()).typing;
      if (!typing) continue;
      for (const row of own) {
        const due = dueAt.get(row.id) ?? 0;
        next.set(row.id, due > clock.now() ? due : clock.now() + typing.everyMs);
        if (due > clock.now()) continue;
        const to = { ...store.open<Incoming>(id, row.message), chatId: row.chat_id };
        const signal = AbortSignal.any([stopping, AbortSignal.timeout(typing.everyMs)]);
        Promise.try(typing.show, channel.config, to, signal).catch(() => {});
      }
    }
    dueAt = next;
    clearAlarm?.();
    if (next.size > 0) clearAlarm = alarms.at(Math.min(...next.values()), look);
  });

  return { wake: cluster.signal("channel-typing", look) };
}
