import {
  type APIInteraction,
  type APIMessage,
  InteractionResponseType,
  InteractionType,
  MessageType,
} from "@discordjs/core";
import type { Incoming, Press } from "../adapter.ts";
import { readButton } from "../buttons.ts";
import { withFileNote } from "../file-note.ts";

interface Option {
  name: string;
  value?: unknown;
  options?: Option[];
}

export function readMessage(message: APIMessage): Incoming | undefined {
  const { id, type, author, channel_id, content = "", mentions = [] } = message;
  if (author.bot || message.webhook_id || (type !== MessageType.Default && type !== MessageType.Reply))
    return undefined;
  const words = content
    .replace(/<@!?(\d+)>/g, (mention, userId: string, at: number) => {
      const user = mentions.find((user) => user.id === userId);
      return user?.bot && at === 0 ? "" : user ? `@${user.username}` : mention;
    })
    .trim();
  if (!words) return undefined;
  const text = message.attachments?.length ? withFileNote(words) : words;
  return { kind: "message", id, chatId: channel_id, userId: author.id, username: author.username, text };
}

export function readInteraction(interaction: APIInteraction): Incoming | Press | undefined {
  const { id, token, application_id } = interaction;
  const user = interaction.member?.user ?? interaction.user;
  const chatId = interaction.channel?.id ?? interaction.channel_id;
  if (!user || !chatId) return undefined;
  const route = { application: application_id, token };
  const sent = { id, chatId, userId: user.id, username: user.username, route };
  const command = (words: unknown[]): Incoming => ({
    ...sent,
    kind: "message",
    text: `/${words.join(" ")}`,
    awaited: true,
  });

  if (interaction.type === InteractionType.ApplicationCommand) return command(wordsOf(interaction.data as Option));
  if (interaction.type !== InteractionType.MessageComponent) return undefined;
  const { data, message } = interaction;
  const button = readButton(data.custom_id);
  if (!button) return command([data.custom_id, ...("values" in data ? data.values : [])]);
  return { ...sent, ...button, kind: "press", route: { ...route, text: message.content } };
}

/** The answer that Discord needs within 3 s. A press shows no placeholder: its outcome goes into the pressed message. */
export function deferralOf({ kind }: Incoming | Press): InteractionResponseType {
  return kind === "press"
    ? InteractionResponseType.DeferredMessageUpdate
    : InteractionResponseType.DeferredChannelMessageWithSource;
}

/** A command or a subcommand gives its name, and an option its value. */
function wordsOf({ name, value, options = [] }: Option): unknown[] {
  return value === undefined ? [name, ...options.flatMap(wordsOf)] : [value];
}
