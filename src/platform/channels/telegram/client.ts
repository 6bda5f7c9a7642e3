import { Api, GrammyError, HttpError } from "grammy";
import { errorCode } from "../../../infra/errors.ts";
import { ChannelError } from "../adapter.ts";

/** Longer than a poll's wait, so that only a connection that has gone silent runs into it. */
const TIMEOUT_SECONDS = 45;
/** Each poll ends the other program's, so two that retry at once would only take turns. */
const CONFLICT_PAUSE_MS = 5000;

/** grammY types its signals as those of a polyfill. */
export type Signal = Parameters<Api["getMe"]>[0];

export class TelegramError extends ChannelError {
  constructor(readonly answer: GrammyError) {
    const { error_code: code, description, parameters } = answer;
    if (code === 401 || code === 404) super("fatal", "Telegram rejected the bot token; get a new one from @BotFather");
    else if (code === 429) super("rate", `Telegram: ${description}`, (parameters.retry_after ?? 1) * 1000);
    else if (code === 409)
      super("transient", `the bot is in use by another program (${description})`, CONFLICT_PAUSE_MS);
    else super(code >= 500 || parameters.migrate_to_chat_id ? "transient" : "permanent", `Telegram: ${description}`);
  }
}

/** Its calls throw `ChannelError`, never with the URL, which holds the token. */
export function telegramApi(apiRoot: string, token: string): Api {
  // For https, grammY sets node-fetch's `compress`, which to Bun means to gzip the request.
  const baseFetchConfig = { compress: false };
  const api = new Api(token, { apiRoot, timeoutSeconds: TIMEOUT_SECONDS, baseFetchConfig, fetch: fetch as never });
  api.config.use(async (call, method, payload, signal) => {
    const answer = await call(method, payload, signal).catch((error: unknown) => {
      const cause = errorCode(error instanceof HttpError ? error.error : error) || "no answer from its API";
      throw new ChannelError("transient", `Telegram is unreachable (${cause})`);
    });
    if (answer.ok) return answer;
    if (!answer.error_code) throw new ChannelError("transient", "TELEGRAM_API_URL does not answer as Telegram does");
    throw new TelegramError(new GrammyError(`${method} failed`, answer, method, {}));
  });
  return api;
}

export function refusedWith(error: unknown, description: RegExp): boolean {
  return error instanceof TelegramError && description.test(error.answer.description);
}
