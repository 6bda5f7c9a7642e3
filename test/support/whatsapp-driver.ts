import type { ChannelDriver } from "./channel-driver.ts";
import { readMarkup, withoutMarkers } from "./chat-markup.ts";
import { startWhatsAppServer } from "./whatsapp-server.ts";

/** A chat is one person here, so what is said comes from the chat's number. */
export const whatsappDriver: ChannelDriver = {
  type: "whatsapp",
  listens: false,
  buttons: false,
  timestamps: false,
  start() {
    const whatsapp = startWhatsAppServer();
    const number = whatsapp.addNumber();
    let endpoint = "";
    const phone = (n) => `1555010${1000 + n}`;
    const config = (chats) => ({ ...number.config, chat_id: chats.join() });
    // All that Meta tells of a bot's message is its status.
    const webhook = ({ chat, text, id, bot }) =>
      number.request(
        bot ? number.status(chat, "sent") : number.message(chat, text, id !== undefined && { id: `wamid.${id}` }),
      );

    return {
      env: { WHATSAPP_API_URL: whatsapp.url },
      chat: phone,
      user: phone,
      config,
      webhookConfig: config,
      serveTo(serverUrl) {
        endpoint = `${serverUrl}/webhooks/whatsapp`;
      },
      say: (said) => fetch(endpoint, webhook(said)),
      webhook,
      sign: (body) => number.sign(body).headers,
      shown: (chat) =>
        whatsapp.messages
          .filter(({ to }) => to === chat)
          .map(({ text }) => ({ ...readMarkup(text, withoutMarkers), pings: false, buttons: false })),
      refuseSends: whatsapp.refuseSends,
      revoke() {
        number.revoked = true;
      },
      connections: () => 0,
      disconnect() {},
    };
  },
};
