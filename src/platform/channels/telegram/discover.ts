import type { Api } from "grammy";
import type { ChatDiscovery, FoundChat } from "../../../protocol/channel.ts";
import { chatIdNotice, commandIn } from "../commands.ts";
import type { Signal } from "./client.ts";
import { describeChat, UPDATE_TYPES } from "./updates.ts";

const PRIVACY_WARNING =
  "In groups this bot sees only commands and mentions. To let it read every message, turn off Group Privacy " +
  "(@BotFather, /mybots, Bot Settings), then remove the bot from the group and add it again.";

interface Known {
  isHeard: boolean;
  /** The chats that were told their id before. */
  greeted: Set<number>;
}

/** Reads the pending updates without an offset, which leaves them pending. */
export async function discoverChats(api: Api, { isHeard, greeted }: Known, signal: Signal): Promise<ChatDiscovery> {
  const me = await api.getMe(signal);
  const updates = isHeard
    ? []
    : await api.getUpdates({ limit: 100, timeout: 5, allowed_updates: UPDATE_TYPES }, signal);

  const chats = new Map<number, FoundChat>();
  for (const { message, channel_post, my_chat_member } of updates) {
    const chat = (message ?? channel_post ?? my_chat_member)?.chat;
    if (!chat) continue;
    const status = my_chat_member?.new_chat_member.status;
    if (status === "left" || status === "kicked" || message?.migrate_to_chat_id) chats.delete(chat.id);
    else chats.set(chat.id, { chat_id: String(chat.id), ...describeChat(chat) });
    if (commandIn(message?.text ?? "") !== "start" || greeted.has(chat.id)) continue;
    greeted.add(chat.id);
    // A chat that refuses the greeting is still worth listing.
    await api.sendMessage(chat.id, chatIdNotice(String(chat.id)).replaceAll("`", ""), {}, signal).catch(() => {});
  }

  const readsAll = me.can_read_all_group_messages;
  return {
    bot_username: me.username,
    chats: [...chats.values()],
    can_read_all_group_messages: readsAll,
    privacy_warning: readsAll ? "" : PRIVACY_WARNING,
    hint: `Message @${me.username} or add it to a group, then detect again to see that chat.`,
  };
}
