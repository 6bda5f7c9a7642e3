import { afterTest } from "./cleanup.ts";
import { parseTelegramHtml } from "./telegram-html.ts";

export const BOT_TOKEN = "7000000001:stand-in_token-of-the-test-bot-0001";
export const BOT_NAME = "molecule_test_bot";

export const REFUSALS = {
  rate: { error_code: 429, description: "Too Many Requests: retry after 1", parameters: { retry_after: 1 } },
  outage: { error_code: 502, description: "Bad Gateway" },
  chat: { error_code: 403, description: "Forbidden: bot was blocked by the user" },
  entities: { error_code: 400, description: "Bad Request: ENTITIES_TOO_LONG" },
  unauthorized: { error_code: 401, description: "Unauthorized" },
  otherPoller: {
    error_code: 409,
    description: "Conflict: terminated by other getUpdates request; make sure that only one bot instance is running",
  },
  webhookSet: {
    error_code: 409,
    description: "Conflict: can't use getUpdates method while webhook is active; use deleteWebhook to delete it first",
  },
};

const bad = (cause) => ({ error_code: 400, description: `Bad Request: ${cause}` });

export function chatOf(id) {
  return Number(id) < 0
    ? { id: Number(id), type: "supergroup", title: `Group ${id}` }
    : { id: Number(id), type: "private", first_name: "Chat", last_name: String(id) };
}

export function personOf(id, is_bot = false) {
  return { id: Number(id), is_bot, first_name: "User", username: `user${id}` };
}

/**
 * A loopback stand-in for one bot on Telegram's Bot API. It keeps an update until a poll's offset passes it, ends a
 * poll when another comes, and refuses bad HTML, long messages and a poll beside a webhook.
 */
export function startTelegramServer() {
  const state = { token: BOT_TOKEN, webhook: "", readsAll: true, rival: false, commands: [], conflicts: 0 };
  const [calls, messages, refusals] = [[], [], []];
  let [pending, lastUpdate, lastMessage, poll] = [[], 5000, 0, null];

  async function getUpdates({ offset = 0, limit = 100, timeout = 0 }, signal) {
    if (state.webhook) throw REFUSALS.webhookSet;
    if (state.rival) throw REFUSALS.otherPoller;
    if (poll) state.conflicts++;
    poll?.reject(REFUSALS.otherPoller);
    pending = pending.filter((update) => update.update_id >= offset);
    if (pending.length === 0 && timeout > 0) {
      const own = Promise.withResolvers();
      poll = own;
      const timer = setTimeout(own.resolve, timeout * 1000);
      signal.addEventListener("abort", own.resolve);
      await own.promise.finally(() => {
        clearTimeout(timer);
        if (poll === own) poll = null;
      });
    }
    return pending.slice(0, limit);
  }

  function read({ text = "", parse_mode }) {
    let shown = { text, blocks: [] };
    if (!text.isWellFormed()) throw bad("text must be encoded in UTF-8");
    if (parse_mode && parse_mode !== "HTML") throw bad("unsupported parse_mode");
    try {
      if (parse_mode) shown = parseTelegramHtml(text);
    } catch (error) {
      throw bad(`can't parse entities: ${error.message}`);
    }
    if (shown.text.trim() === "") throw bad("message text is empty");
    if (shown.text.length > 4096) throw bad("message is too long");
    return shown;
  }

  const methods = {
    getUpdates,
    getMe: () => ({ ...personOf(7000000001, true), username: BOT_NAME, can_read_all_group_messages: state.readsAll }),
    deleteWebhook: () => Boolean(Object.assign(state, { webhook: "" })),
    setMyCommands: ({ commands }) => Boolean(Object.assign(state, { commands })),
    sendChatAction: () => true,
    answerCallbackQuery({ text = "" }) {
      if (text.length > 200) throw bad("MESSAGE_TOO_LONG");
      return true;
    },
    sendMessage(body) {
      if (refusals[0]) throw refusals.shift();
      refusals.shift();
      const keys = body.reply_markup?.inline_keyboard.flat();
      if (keys?.some((key) => Buffer.byteLength(key.callback_data) > 64)) throw bad("BUTTON_DATA_INVALID");
      const chat = String(body.chat_id);
      messages.push({ ...read(body), id: ++lastMessage, chat, keys, buttons: Boolean(keys), body });
      return { message_id: lastMessage, chat: chatOf(chat), date: 1 };
    },
    editMessageText(body) {
      const message = messages.find(({ id, chat }) => id === body.message_id && chat === String(body.chat_id));
      if (!message) throw bad("message to edit not found");
      Object.assign(message, read(body), { buttons: Boolean(body.reply_markup) });
      return true;
    },
  };

  async function fetch(request) {
    const [, token, method] = /^\/bot([^/]+)\/(\w+)$/.exec(new URL(request.url).pathname) ?? [];
    const body = await request.json().catch(() => ({}));
    calls.push({ method, body });
    try {
      if (!methods[method]) throw { error_code: 404, description: "Not Found" };
      if (token !== state.token) throw REFUSALS.unauthorized;
      return Response.json({ ok: true, result: await methods[method](body, request.signal) });
    } catch (refusal) {
      if (refusal instanceof Error) throw refusal;
      return Response.json({ ok: false, ...refusal }, { status: refusal.error_code });
    }
  }

  let server = Bun.serve({ hostname: "127.0.0.1", port: 0, idleTimeout: 0, fetch });
  const { port } = server;
  const stop = () => void server.stop(true);
  afterTest(stop);

  const update = (content) => ({ update_id: ++lastUpdate, ...content });
  function push(content) {
    pending.push(update(content));
    poll?.resolve();
  }
  const message = ({ chat, user = 1, text, id = 1e6 + ++lastMessage, bot, ...more }) => ({
    message: { message_id: id, date: 1, chat: chatOf(chat), from: personOf(user, bot), text, ...more },
  });

  return {
    url: server.url.origin,
    state,
    stop,
    push,
    pending: () => pending,
    calls: (name) => calls.filter(({ method }) => method === name).map(({ body }) => body),
    shown: (chat) => messages.filter((sent) => sent.chat === String(chat)),
    updateFor: (said) => update(message(said)),
    say: (said) => push(message(said)),
    refuseSends: (how, times, after = 0) => refusals.push(...Array(after), ...Array(times).fill(REFUSALS[how])),
    connections: () => (poll ? 1 : 0),

    press({ chat, user, label }) {
      const { id, text, keys } = messages.findLast((sent) => sent.chat === chat && sent.keys);
      const data = keys.find((key) => key.text === label).callback_data;
      const pressed = { message_id: id, date: 1, chat: chatOf(chat), text };
      push({ callback_query: { id: String(lastUpdate), from: personOf(user), message: pressed, data } });
    },
    membership(chat, was, is, user = 1) {
      const change = { old_chat_member: { status: was }, new_chat_member: { status: is } };
      push({ my_chat_member: { chat: chatOf(chat), from: personOf(user), date: 1, ...change } });
    },
    /** Another program polls the same bot, and wins every time. */
    setRival(rival) {
      state.rival = rival;
      if (rival) poll?.reject(REFUSALS.otherPoller);
    },
    /** As `/revoke` at @BotFather does, which gives a new token. */
    revoke() {
      state.token = state.token.replace(/\d{4}$/, "0002");
      poll?.reject(REFUSALS.unauthorized);
    },
    disconnect() {
      stop();
      poll?.resolve();
      poll = null;
      server = Bun.serve({ hostname: "127.0.0.1", port, idleTimeout: 0, fetch });
    },
  };
}
