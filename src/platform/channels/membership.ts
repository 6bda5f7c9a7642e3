import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { Base } from "../base.ts";
import type { Update } from "./adapter.ts";
import { idsIn } from "./fields.ts";
import type { OpenChannel } from "./row.ts";
import { type ChannelStore, settingsOf } from "./store.ts";

const MAX_SIGHTINGS = 100;

/** Keeps channels in step with the chats that their bot is in. */
export interface Memberships {
  /** For Detect Chats, which cannot read what a channel has already taken. */
  note(tx: Tx, channel: OpenChannel, update: Update): Promise<void>;
  left(tx: Tx, channel: OpenChannel): Promise<void>;
  moved(tx: Tx, channel: OpenChannel, from: string, to: string): Promise<void>;
}

export function createMemberships({ clock, store }: Pick<Base, "clock"> & { store: ChannelStore }): Memberships {
  return {
    async note({ sql }, { id: channel_id }, { kind, chatId: chat_id, chat }) {
      const own = sql.deleteFrom("channel_sightings").where("channel_id", "=", channel_id);
      const isGone = kind === "left" || kind === "moved";
      if (!isGone && !chat) return;
      const { numDeletedRows } = await own.where("chat_id", "=", chat_id).executeTakeFirstOrThrow();
      if (isGone || !chat) return;
      await sql
        .insertInto("channel_sightings")
        .values({ channel_id, chat_id, ...chat, seen_at: timestamp(clock) })
        .execute();
      if (numDeletedRows > 0) return;
      const latest = sql.selectFrom("channel_sightings").select("chat_id").where("channel_id", "=", channel_id);
      await own.where("chat_id", "not in", latest.orderBy("seen_at", "desc").limit(MAX_SIGHTINGS)).execute();
    },

    async left(tx, channel) {
      const { id, workspace_id, platform, config } = channel;
      if (platform.chats(config).length > 1) return;
      await store.save(tx, workspace_id, platform, { ...settingsOf(channel), enabled: false });
      await store.report(tx, id, { listener_error: "disabled, because the bot was removed from its only chat" });
    },

    async moved(tx, channel, from, to) {
      const { id, workspace_id, platform, config, allowed } = channel;
      const follow = (ids: string[]): string[] => ids.map((chat) => (chat === from ? to : chat));
      await tx.sql.deleteFrom("channel_chats").where("channel_id", "=", id).where("chat_id", "=", to).execute();
      for (const table of ["channel_chats", "channel_inbox", "channel_outbox"] as const) {
        const rows = tx.sql.updateTable(table).where("channel_id", "=", id).where("chat_id", "=", from);
        await rows.set({ chat_id: to }).execute();
      }
      await store.save(tx, workspace_id, platform, {
        ...settingsOf(channel),
        config: { ...config, chat_id: follow(idsIn(config.chat_id)).join(",") },
        allowed_users: allowed.map((entry) => follow(idsIn(entry)).join(",") || entry),
      });
    },
  };
}
