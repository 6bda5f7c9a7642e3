import type { ChannelKind } from "../adapter.ts";
import { secretField, textField } from "../fields.ts";
import { chatsOf, plainId, USER_ID } from "./chats.ts";

export const whatsapp: ChannelKind = {
  type: "whatsapp",
  displayName: "WhatsApp",
  api: { setting: "WHATSAPP_API_URL", url: "https://graph.facebook.com/v26.0" },
  schema: [
    secretField("access_token", "Access token", { required: true, help: "A system user's, which does not expire." }),
    textField("phone_number_id", "Phone number id", {
      required: true,
      help: "Under WhatsApp, API Setup. It is not the phone number.",
    }),
    secretField("app_secret", "App secret", { required: true, help: "Under App settings, Basic." }),
    secretField("verify_token", "Verify token", {
      required: true,
      help: "Any text. Give Meta the same with the callback URL.",
    }),
    textField("chat_id", "Phone numbers", {
      placeholder: "15550100123, 447700900123",
      help: "With the country code, separated by commas. Left empty, anyone may write.",
    }),
  ],

  problem(config) {
    if (!/^[!-~]+$/.test(config.access_token ?? "")) return "access_token must be the token alone, without spaces";
    if (!/^\d{1,20}$/.test(config.phone_number_id ?? ""))
      return "phone_number_id must be the numeric id from API Setup";
    const chats = chatsOf(config);
    if (
      (config.chat_id && chats.length === 0) ||
      !chats.every((id) => /^[1-9]\d{4,14}$/.test(id) || USER_ID.test(id))
    ) {
      return "chat_id must be phone numbers that start with the country code, separated by commas";
    }
    return undefined;
  },
  chats: chatsOf,
  userId: plainId,
  serves: (config, { account, chatId }) =>
    account === config.phone_number_id && (!config.chat_id || chatsOf(config).includes(chatId)),
  listensWith: () => undefined,
  takesWebhooks: () => true,
  load: async (site) => (await import("./adapter.ts")).createWhatsApp(site),
};
