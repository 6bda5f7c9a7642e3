import type { ChannelKind } from "../adapter.ts";
import { APPROVALS_FIELD, idsIn, secretField, textField } from "../fields.ts";
import { isSlackHook } from "./hook-url.ts";

export const slack: ChannelKind = {
  type: "slack",
  displayName: "Slack",
  api: { setting: "SLACK_API_URL", url: "https://slack.com/api" },
  aliases: { chat_id: "channel_id" },
  schema: [
    secretField("bot_token", "Bot token", { placeholder: "xoxb-…", help: "Under OAuth & Permissions." }),
    textField("channel_id", "Channel ids", {
      placeholder: "C0123456789, D0123456789",
      help: "Separated by commas. The id is at the foot of a channel's details. Invite the bot to each.",
    }),
    secretField("webhook_url", "Incoming webhook URL", { help: "In place of a bot token, only to post." }),
    textField("username", "Name to post as", { help: "Needs the scope chat:write.customize." }),
    textField("icon_emoji", "Icon", { placeholder: ":robot_face:" }),
    secretField("signing_secret", "Signing secret", { help: "For the Events API, which needs a public address." }),
    secretField("app_token", "App-level token", {
      placeholder: "xapp-…",
      help: "For Socket Mode, which needs no public address.",
    }),
    APPROVALS_FIELD,
  ],

  problem({ bot_token, channel_id, webhook_url, signing_secret, app_token, approvals }, site) {
    const chats = idsIn(channel_id);
    if (!webhook_url && !(bot_token && chats.length > 0)) return "give bot_token with channel_id, or webhook_url";
    if (webhook_url && !isSlackHook(webhook_url, site)) return "webhook_url must start with https://hooks.slack.com/";
    if (bot_token && !/^xox[\w.-]+$/.test(bot_token)) return "bot_token must be the token that starts with xoxb-";
    if (app_token && !/^xapp-[\w-]+$/.test(app_token)) return "app_token must be the token that starts with xapp-";
    if (!chats.every((id) => /^[CDG][A-Z0-9]{1,30}$/.test(id))) {
      return "channel_id must be ids such as C0123456789, separated by commas, and not names";
    }
    if (!bot_token && chats.length > 1) return "webhook_url posts to one channel: several need bot_token";
    if (approvals === "true" && !((app_token || signing_secret) && chats.length > 0)) {
      return "approvals need channel_id with app_token or signing_secret, to hear the buttons";
    }
    return undefined;
  },
  chats: ({ bot_token, channel_id }) => (bot_token && channel_id ? idsIn(channel_id) : [""]),
  serves: ({ channel_id }, { chatId }) => idsIn(channel_id).includes(chatId),
  listensWith: ({ app_token }) => app_token,
  takesWebhooks: ({ signing_secret }) => Boolean(signing_secret),
  load: async (site) => (await import("./adapter.ts")).createSlack(site),
};
