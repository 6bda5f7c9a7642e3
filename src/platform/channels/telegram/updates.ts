import type { CallbackQuery, Chat, ChatMemberUpdated, Message, Update as TelegramUpdate } from "grammy/types";
import type { Update } from "../adapter.ts";
import { readButton } from "../buttons.ts";
import { withFileNote } from "../file-note.ts";

export const UPDATE_TYPES = ["message", "channel_post", "my_chat_member", "callback_query"] as const;

/** `botName` tells a command for this bot from one for another bot in the same group. */
export function readUpdate(update: TelegramUpdate, botName?: string): Update[] {
  const message = update.message ?? update.channel_post;
  if (message) return readMessage(message, botName);
  if (update.callback_query) return readPress(update.callback_query);
  return update.my_chat_member ? readMembership(update.my_chat_member, `member-${update.update_id}`) : [];
}

export function describeChat(chat: Chat): { name: string; type: string } {
  return { name: chatName(chat), type: chat.type };
}

function chatName(chat: Chat): string {
  return chat.title ?? [chat.first_name, chat.last_name].filter(Boolean).join(" ");
}

function readMessage(message: Message, botName?: string): Update[] {
  const { chat, from, sender_chat, caption, migrate_to_chat_id, migrate_from_chat_id } = message;
  const text = caption ? withFileNote(caption) : message.text;
  const sender = sender_chat ?? from ?? chat;
  const where = { chatId: String(chat.id), id: String(message.message_id), userId: String(sender.id) };
  if (migrate_to_chat_id) return [{ ...where, kind: "moved", newChatId: String(migrate_to_chat_id) }];
  if (migrate_from_chat_id) {
    return [{ ...where, kind: "moved", chatId: String(migrate_from_chat_id), newChatId: where.chatId }];
  }
  // An anonymous admin writes as the group, through a bot of Telegram's own.
  if (typeof text !== "string" || (from?.is_bot && !sender_chat)) return [];
  const addressee = /^\/\w+@(\w+)/.exec(text)?.[1];
  if (addressee && botName && addressee.toLowerCase() !== botName.toLowerCase()) return [];

  const { first_name = "", last_name = "" } = sender;
  return [
    {
      ...where,
      kind: "message",
      text,
      chat: describeChat(chat),
      username: sender.username ?? (first_name || chatName(sender_chat ?? chat)),
      extra: { chat_type: chat.type, first_name, last_name },
      // A reply in an ordinary group has a thread id too, to which nothing can be sent.
      route: message.is_topic_message ? { topic: String(message.message_thread_id) } : undefined,
    },
  ];
}

function readPress({ id, from, message, data }: CallbackQuery): Update[] {
  const button = readButton(data);
  if (!button || !message) return [];
  const route = { query: id, message: String(message.message_id), text: message.text ?? "" };
  const user = { userId: String(from.id), username: from.username ?? from.first_name };
  return [{ kind: "press", id: `press-${id}`, chatId: String(message.chat.id), route, ...user, ...button }];
}

function readMembership({ chat, from, old_chat_member, new_chat_member }: ChatMemberUpdated, id: string): Update[] {
  const [was, is] = [old_chat_member, new_chat_member].map((member) =>
    member.status === "restricted" ? member.is_member : member.status !== "left" && member.status !== "kicked",
  );
  if (was === is) return [];
  return [
    { kind: is ? "joined" : "left", id, chatId: String(chat.id), userId: String(from.id), chat: describeChat(chat) },
  ];
}
