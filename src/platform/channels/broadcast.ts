import { badRequest, conflict, Refusal, tooMany } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Piece } from "./adapter.ts";
import { causeOf } from "./config.ts";
import { MAX_TEXT, SEND_TIMEOUT_MS, SENT } from "./outbox.ts";
import type { Pacer } from "./pacer.ts";
import { failureOf, pause, pauseAfter } from "./retry.ts";
import type { OpenChannel } from "./row.ts";
import type { ChannelStore } from "./store.ts";

const RATE_RETRIES = 3;
const MAX_WAIT_MS = 60_000;
const TEST_MESSAGE = "This is a test from Molecule. The channel works.";

/** Sends to every chat of a channel while the caller waits, and so passes by the outbox. */
export interface Broadcast {
  send(channel: OpenChannel, text: string): Promise<void>;
  test(channel: OpenChannel): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "alarms" | "stopping"> & { store: ChannelStore; pacer: Pacer };

export function createBroadcast({ db, clock, alarms, stopping, store, pacer }: Deps): Broadcast {
  /** Sends that are on their way, which count towards a budget already. */
  const underway = new Set<{ id: string }>();

  async function sendPiece({ id, platform, config }: OpenChannel, chatId: string, piece: Piece): Promise<void> {
    const adapter = await platform.adapter();
    while (!stopping.aborted) {
      const waitMs = pacer(id, chatId, adapter.pace?.(chatId));
      if (waitMs === 0) break;
      await pause({ alarms, clock }, waitMs, stopping);
    }
    for (let retries = 0; ; retries++) {
      try {
        const signal = AbortSignal.any([stopping, AbortSignal.timeout(SEND_TIMEOUT_MS)]);
        return await adapter.send(config, { chatId }, piece, signal);
      } catch (error) {
        const waitMs = pauseAfter(error, retries);
        if (failureOf(error) !== "rate" || retries === RATE_RETRIES || waitMs > MAX_WAIT_MS) throw error;
        await pause({ alarms, clock }, waitMs, stopping);
      }
    }
  }

  async function toAll(channel: OpenChannel, markdown: string, refusal: string): Promise<void> {
    const { id, platform, config } = channel;
    const chats = platform.chats(config);
    if (chats.length === 0) throw badRequest("this channel lists no chat to send to");
    const pieces = (await platform.adapter()).render(markdown);
    const failures: { chatId: string; error: unknown }[] = [];
    for (const chatId of chats) {
      try {
        for (const [index, text] of pieces.entries()) {
          await sendPiece(channel, chatId, { text, index, nonce: crypto.randomUUID().slice(-17) });
        }
      } catch (error) {
        failures.push({ chatId, error });
        // Only a chat's own refusal says nothing about the next chat.
        if (failureOf(error) !== "permanent") break;
      }
    }

    const last = failures.at(-1);
    const send_error = last ? causeOf(last.error, platform, config) : "";
    await db.write(async (tx) => {
      // Nothing here is tried again, so the channel must not show as retrying.
      const send_failure = failureOf(last?.error) === "fatal" ? "fatal" : "permanent";
      await store.report(tx, id, last ? { send_failure, send_error } : SENT);
      if (!last) await store.count(tx, channel, "outbound");
    });
    if (last) throw new Refusal(500, refusal, { detail: send_error, chats: failures.map(({ chatId }) => chatId) });
  }

  return {
    test: (channel) => toAll(channel, TEST_MESSAGE, "test message failed"),

    async send(channel, text) {
      const { id, enabled, message_count, channel_budget } = channel;
      if (text.trim() === "") throw badRequest("text is required");
      if (text.length > MAX_TEXT) throw badRequest(`text may have ${MAX_TEXT} characters`);
      if (!enabled) throw conflict("the channel is disabled; enable it to send");
      const used = message_count + [...underway].filter((send) => send.id === id).length;
      if (channel_budget !== null && used >= channel_budget) throw tooMany("channel budget exceeded");
      const send = { id };
      underway.add(send);
      await toAll(channel, text, "send failed").finally(() => underway.delete(send));
    },
  };
}
