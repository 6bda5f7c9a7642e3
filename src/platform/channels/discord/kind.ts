import type { ChannelKind } from "../adapter.ts";
import { APPROVALS_FIELD, idsIn, secretField, textField } from "../fields.ts";
import { PUBLIC_KEY, publicKeyOf, webhookIn } from "./config.ts";

export const discord: ChannelKind = {
  type: "discord",
  displayName: "Discord",
  api: { setting: "DISCORD_API_URL", url: "https://discord.com/api/v10" },
  aliases: { app_public_key: "public_key", chat_id: "channel_id" },
  schema: [
    secretField("webhook_url", "Webhook URL", { help: "In place of a bot token, only to post." }),
    secretField("public_key", "Public key", {
      help: "For an Interactions Endpoint URL, which needs a public address.",
    }),
    secretField("bot_token", "Bot token", { help: "Under Bot, where Message Content Intent must be on too." }),
    textField("channel_id", "Channel ids", {
      placeholder: "1234567890123456789",
      help: "Separated by commas. Turn on Developer Mode, then right-click a channel and copy its id.",
    }),
    APPROVALS_FIELD,
  ],

  problem({ webhook_url, public_key, bot_token, channel_id, approvals }, site) {
    const chats = idsIn(channel_id);
    const hasBot = bot_token && chats.length > 0;
    if (!webhook_url && !hasBot) return "give bot_token with channel_id, or webhook_url";
    if (webhook_url && !webhookIn(webhook_url, site)) {
      return "webhook_url must be https://discord.com/api/webhooks/<id>/<token>";
    }
    if (public_key && !PUBLIC_KEY.test(public_key)) return "public_key must be 64 hexadecimal digits";
    if (bot_token && !/^[\w.-]+$/.test(bot_token)) return 'bot_token must be the token alone, without "Bot"';
    if (!chats.every((id) => /^\d{1,20}$/.test(id))) return "channel_id must be numeric ids, separated by commas";
    if (approvals === "true" && !hasBot) return "approvals need bot_token with channel_id: a webhook has no buttons";
    return undefined;
  },
  chats: ({ bot_token, channel_id }) => (bot_token && channel_id ? idsIn(channel_id) : [""]),
  serves: ({ channel_id }, { chatId }) => idsIn(channel_id).includes(chatId),
  listensWith: ({ bot_token, channel_id }) => (channel_id ? bot_token : undefined),
  takesWebhooks: (config, site) => publicKeyOf(config, site) !== null,
  hearsWithoutSecret: (config, site) => Boolean(config.channel_id) && publicKeyOf(config, site) !== null,
  load: async (site) => (await import("./adapter.ts")).createDiscord(site),
};
