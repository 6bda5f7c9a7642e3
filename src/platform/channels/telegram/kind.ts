import type { ChannelKind } from "../adapter.ts";
import { APPROVALS_FIELD, idsIn, secretField, textField } from "../fields.ts";
import { tokenProblem } from "./token.ts";

export const telegram: ChannelKind = {
  type: "telegram",
  displayName: "Telegram",
  api: { setting: "TELEGRAM_API_URL", url: "https://api.telegram.org" },
  discovers: true,
  schema: [
    secretField("bot_token", "Bot token", { required: true, help: "Send /newbot to @BotFather to get one." }),
    textField("chat_id", "Chat ids", {
      required: true,
      placeholder: "123456789, -1001234567890",
      help: "Separated by commas. Message the bot or add it to a group, then use Detect Chats.",
    }),
    secretField("webhook_secret", "Webhook secret", {
      help: "Leave it empty to poll, which needs no public address.",
    }),
    APPROVALS_FIELD,
  ],

  problem({ bot_token, chat_id, webhook_secret }) {
    const chats = idsIn(chat_id);
    if (chats.length === 0 || !chats.every((id) => /^(-?\d{1,20}|@\w{4,32})$/.test(id))) {
      return "chat_id must be numeric chat ids, separated by commas";
    }
    if (webhook_secret && !/^[A-Za-z0-9_-]{1,256}$/.test(webhook_secret)) {
      return "webhook_secret must be 1 to 256 letters, digits, _ or -";
    }
    return tokenProblem(bot_token);
  },
  chats: ({ chat_id }) => idsIn(chat_id),
  listensWith: ({ bot_token, webhook_secret }) => (webhook_secret ? undefined : bot_token),
  takesWebhooks: ({ webhook_secret }) => Boolean(webhook_secret),
  load: async (site) => (await import("./adapter.ts")).createTelegram(site),
};
