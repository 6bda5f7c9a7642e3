import { BOT_TOKEN, startTelegramServer } from "./telegram-server.ts";

const WEBHOOK_SECRET = "secret-of-the-test-webhook";

export const telegramDriver = {
  type: "telegram",
  listens: true,
  buttons: true,
  timestamps: false,
  start() {
    const telegram = startTelegramServer();
    const config = (chats) => ({ bot_token: BOT_TOKEN, chat_id: chats.join(", ") });
    const sign = () => ({ "content-type": "application/json", "x-telegram-bot-api-secret-token": WEBHOOK_SECRET });
    return {
      ...telegram,
      env: { TELEGRAM_API_URL: telegram.url },
      chat: (n) => String(-1001000000000 - n),
      user: (n) => String(900 + n),
      config,
      webhookConfig: (chats) => ({ ...config(chats), webhook_secret: WEBHOOK_SECRET }),
      serveTo() {},
      sign,
      webhook: (said) => ({ body: JSON.stringify(telegram.updateFor(said)), headers: sign() }),
      // Telegram has no mention of everyone; a link can name one person.
      shown: (chat) => telegram.shown(chat).map((sent) => ({ ...sent, pings: sent.body.text.includes('href="tg:') })),
    };
  },
};
