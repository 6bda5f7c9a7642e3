import type { Api } from "grammy";
import type { Update as TelegramUpdate } from "grammy/types";
import { sameSecret } from "../../../infra/digest.ts";
import type { ChannelConfig } from "../../../protocol/channel.ts";
import { truncate } from "../../../protocol/values.ts";
import { type Adapter, type Address, ChannelError, type Piece, type Site } from "../adapter.ts";
import { approvalButtons } from "../buttons.ts";
import { COMMANDS } from "../commands.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { refusedWith, type Signal, telegramApi } from "./client.ts";
import { discoverChats } from "./discover.ts";
import { TELEGRAM_HTML, withoutTags } from "./html.ts";
import { tokenProblem } from "./token.ts";
import { readUpdate, UPDATE_TYPES } from "./updates.ts";

const POLL_SECONDS = 30;
const MAX_BOTS = 1000;

interface Bot {
  api: Api;
  greeted: Set<number>;
}

export function createTelegram({ apiUrl }: Site): Adapter {
  const bots = new Map<string, Bot>();

  function botOf({ bot_token = "" }: ChannelConfig): Bot {
    const problem = tokenProblem(bot_token);
    if (problem) throw new ChannelError("fatal", problem);
    if (bots.size >= MAX_BOTS) bots.clear();
    const bot = bots.get(bot_token) ?? { api: telegramApi(apiUrl, bot_token), greeted: new Set<number>() };
    bots.set(bot_token, bot);
    return bot;
  }

  return {
    render: (markdown) => splitMarkdown(markdown, TELEGRAM_HTML),

    send: (config, to, piece, signal) =>
      (piece.outcome ? answerPress : sendPiece)(botOf(config).api, to, piece, signal as Signal),

    // Only a person's chat has an id that starts with a digit.
    pace: (chatId) => ({ everyMs: 1000, perMinute: /^\d/.test(chatId) ? undefined : 20 }),

    typing: {
      everyMs: 4000,
      async show(config, to, signal) {
        await botOf(config).api.sendChatAction(to.chatId, "typing", topicOf(to), signal as Signal);
      },
    },

    verify: ({ webhook_secret }, { headers }) =>
      sameSecret(webhook_secret, headers.get("x-telegram-bot-api-secret-token")),

    parse({ body }) {
      const update: TelegramUpdate = JSON.parse(new TextDecoder().decode(body));
      if (typeof update.update_id !== "number") throw new Error("not an update");
      return { updates: readUpdate(update) };
    },

    async listen(config, { cursor, deliver, connected, signal: aborts }) {
      const bot = botOf(config);
      const signal = aborts as Signal;
      const { username } = await bot.api.getMe(signal);
      await bot.api.deleteWebhook({}, signal);
      const commands = Object.entries(COMMANDS).map(([command, description]) => ({ command, description }));
      // The menu is a nicety, and has a rate limit of its own.
      await bot.api.setMyCommands(commands, {}, signal).catch(() => {});

      let offset = cursor === null ? undefined : Number(cursor);
      // The first poll does not wait, so that health need not.
      for (let timeout = 0; !aborts.aborted; timeout = POLL_SECONDS) {
        const updates = await bot.api.getUpdates({ offset, timeout, allowed_updates: UPDATE_TYPES }, signal);
        connected();
        const last = updates.at(-1);
        if (!last && offset === undefined) continue;
        // After a quiet week Telegram picks ids at random, so an offset that it has taken is not sent again.
        offset = last && last.update_id + 1;
        await deliver(
          updates.flatMap((update) => readUpdate(update, username)),
          String(offset ?? 0),
        );
      }
    },

    async discover(config, isHeard, signal) {
      const { api, greeted } = botOf(config);
      return discoverChats(api, { isHeard, greeted }, signal as Signal);
    },
  };
}

function topicOf({ route }: Address): { message_thread_id?: number } {
  return route?.topic ? { message_thread_id: Number(route.topic) } : {};
}

async function sendPiece(api: Api, to: Address, piece: Piece, signal: Signal): Promise<void> {
  const buttons = piece.approvalId ? approvalButtons(piece.approvalId) : [];
  const keys = buttons.map(({ label, value }) => ({ text: label, callback_data: value }));
  const options = {
    ...topicOf(to),
    link_preview_options: { is_disabled: true },
    reply_markup: keys.length > 0 ? { inline_keyboard: [keys] } : undefined,
  };
  try {
    await api.sendMessage(to.chatId, piece.text, { ...options, parse_mode: "HTML" }, signal);
  } catch (error) {
    if (to.route?.topic && refusedWith(error, /thread not found|TOPIC_(CLOSED|DELETED)/)) {
      return sendPiece(api, { chatId: to.chatId }, piece, signal);
    }
    if (!refusedWith(error, /entit|URL/i)) throw error;
    await api.sendMessage(to.chatId, withoutTags(piece.text), options, signal);
  }
}

async function answerPress(api: Api, { chatId, route = {} }: Address, piece: Piece, signal: Signal): Promise<void> {
  const text = truncate(withoutTags(piece.text), 200);
  // Telegram takes an answer only in the first seconds after the press.
  await api.answerCallbackQuery(route.query ?? "", { text }, signal).catch(() => {});
  if (piece.outcome !== "settled") return;
  const whole = `${truncate(route.text ?? "", TELEGRAM_HTML.limit - 202)}\n\n${text}`;
  await api.editMessageText(chatId, Number(route.message), whole, {}, signal).catch((error) => {
    if (!refusedWith(error, /not modified|not found/)) throw error;
  });
}
