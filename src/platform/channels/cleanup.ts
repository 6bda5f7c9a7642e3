import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { ChannelStore } from "./store.ts";

type Deps = Pick<Base, "db" | "loops"> & { events: Events; store: ChannelStore };

/** Deletes the channels of removed workspaces. */
export function cleanUpChannels({ db, loops, events, store }: Deps): void {
  const removeOrphans = loops.every("channel-orphans", 600_000, async () => {
    const removed = db.read.selectFrom("workspaces").select("id").where("status", "=", "removed");
    const orphans = db.read.selectFrom("workspace_channels").where("workspace_id", "in", removed);
    for (const channel of await orphans.select(["id", "workspace_id"]).execute()) {
      await db.write((tx) => store.remove(tx, channel));
    }
  });
  events.on(["WORKSPACE_REMOVED"], removeOrphans);
}
