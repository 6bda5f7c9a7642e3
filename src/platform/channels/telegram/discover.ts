import type { Api } from "grammy";
import type { UserFromGetMe } from "grammy/types";
import type { ChatDiscovery, FoundChat } from "../../../protocol/channel.ts";
import { chatIdNotice, commandIn } from "../commands.ts";
import { refusedWith, type Signal } from "./client.ts";
import { chatName, UPDATE_TYPES } from "./updates.ts";

const PRIVACY_WARNING =
  "In groups this bot sees only commands and mentions. To let it read every message, turn off Group Privacy " +
  "(@BotFather, /mybots, Bot Settings), then remove the bot from the group and add it again.";

/** Reads the pending updates without an offset, which leaves them pending. `greeted` holds the chats told before. */
export async function discoverChats(api: Api, me: UserFromGetMe, greeted: Set<number>, signal: Signal) {
  let hint = `Message @${me.username} or add it to a group, then detect again to see that chat.`;
  const updates = await api
    .getUpdates({ limit: 100, timeout: 5, allowed_updates: UPDATE_TYPES }, signal)
    .catch((error) => {
      if (!refusedWith(error, /webhook is active/)) throw error;
      hint =
        "This bot has a webhook, so only chats that reached this server are listed. Send it /start for a chat's id.";
      return [];
    });

  const chats = new Map<number, FoundChat>();
  for (const { message, channel_post, my_chat_member } of updates) {
    const chat = (message ?? channel_post ?? my_chat_member)?.chat;
    if (!chat) continue;
    const status = my_chat_member?.new_chat_member.status;
    if (status === "left" || status === "kicked" || message?.migrate_to_chat_id) chats.delete(chat.id);
    else chats.set(chat.id, { chat_id: String(chat.id), name: chatName(chat), type: chat.type });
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
    hint,
  } satisfies ChatDiscovery;
}
