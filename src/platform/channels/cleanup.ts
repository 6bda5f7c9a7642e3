import { timestamp } from "../../infra/clock.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { HISTORY_LIFETIME_MS } from "./history.ts";
import type { ChannelStore } from "./store.ts";

/** WhatsApp, the most persistent of the platforms, delivers again for this long. */
const WEEK_MS = 7 * 86_400_000;

type Deps = Pick<Base, "db" | "clock" | "loops" | "cluster" | "log"> & { events: Events; store: ChannelStore };

/** Deletes the channels of removed workspaces, and the rows that have served their purpose. */
export function cleanUpChannels({ db, clock, loops, cluster, log, events, store }: Deps): void {
  const removeOrphans = loops.every("channel-orphans", 600_000, async () => {
    const removed = db.read.selectFrom("workspaces").select("id").where("status", "=", "removed");
    const orphans = db.read.selectFrom("workspace_channels").where("workspace_id", "in", removed);
    for (const channel of await orphans.select(["id", "workspace_id"]).execute()) {
      await db.write((tx) => store.remove(tx, channel));
    }
  });
  events.on(["WORKSPACE_REMOVED"], removeOrphans);

  loops.every("channel-cleanup", 600_000, async () => {
    const anyChannel = db.read.selectFrom("workspace_channels").select("id as key");
    const anything = anyChannel.unionAll(db.read.selectFrom("channel_cursors").select("listener as key")).limit(1);
    if (!cluster.leads() || !(await anything.executeTakeFirst())) return;
    const [dayAgo, weekAgo] = [timestamp(clock, -HISTORY_LIFETIME_MS), timestamp(clock, -WEEK_MS)];
    await db.write(async ({ sql }) => {
      await sql.deleteFrom("channel_chats").where("updated_at", "<=", dayAgo).execute();
      await sql.deleteFrom("channel_inbox").where("state", "=", "done").where("created_at", "<", weekAgo).execute();
      await sql.deleteFrom("channel_cursors").where("updated_at", "<", weekAgo).execute();
      await sql.deleteFrom("channel_sightings").where("seen_at", "<", weekAgo).execute();
      const unsent = sql.deleteFrom("channel_outbox").where("created_at", "<", weekAgo);
      for (const row of await unsent.returning(["channel_id", "chat_id"]).execute()) {
        log.warn("a message that no chat took for a week is dropped", row);
      }
    });
  });
}
