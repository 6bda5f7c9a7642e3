import { expect } from "bun:test";
import { DISCORD_MARKDOWN } from "../../src/platform/channels/discord/markdown.ts";
import { splitMarkdown } from "../../src/platform/channels/markdown/split.ts";
import { isRecent } from "../../src/platform/channels/recent.ts";
import { MRKDWN } from "../../src/platform/channels/slack/mrkdwn.ts";
import { TELEGRAM_HTML } from "../../src/platform/channels/telegram/html.ts";
import { WHATSAPP_TEXT } from "../../src/platform/channels/whatsapp/format.ts";
import { joinAs } from "../support/agents.ts";
import { startChatting } from "../support/channels.ts";
import { startPlatform } from "../support/platform.ts";
import { telegramDriver } from "../support/telegram-driver.ts";
import { until } from "../support/wait.ts";
import { word } from "./sizes.ts";
import { stopClock, waitOf } from "./time.ts";
import { capped, counted, edge, TAKEN, timed } from "./trials.ts";

async function startChat(respond) {
  const chatting = await startChatting(telegramDriver, { byWebhook: true, respond });
  const { platform, server, chats } = chatting;
  function post(id) {
    const { body, headers } = platform.webhook({ chat: chats[0], user: platform.user(1), text: "a", id });
    return server.anonymous.post("/webhooks/telegram", body, headers);
  }
  return { ...chatting, post };
}

function split(...formats) {
  return capped(
    () => (size) => {
      const longest = formats.map((format) => {
        const pieces = splitMarkdown(word(size), format);
        expect(pieces.join("")).toBe(word(size));
        return Math.max(...pieces.map(({ length }) => length));
      });
      return new Set(longest).size === 1 ? longest[0] : longest;
    },
    { far: 5 },
  );
}

/** Blank lines count towards the limit and are not shown, so that one message carries it, which no pacing holds up. */
const spacious = (size) => `${"first".padEnd(size - "last".length, `${" ".repeat(999)}\n`)}last`;

const bridgeCall = (agent, method, params) =>
  agent.post(`/workspaces/${agent.id}/mcp`, { jsonrpc: "2.0", id: 1, method, params });

export const CHANNELS = {
  "Messages that wait in one chat": [
    async (limit) => {
      const { post, rows, untilShown } = await startChat(() => new Promise(() => {}));
      const waiting = async () => (await rows("channel_inbox")).filter(({ state }) => state === "waiting").length;
      for (let id = 1; id <= 1 + limit; id++) await post(id);
      expect(await waiting()).toBe(limit);
      for (let id = 2 + limit; id <= 2 * limit; id++) await post(id);
      expect(await waiting()).toBe(limit);
      expect((await untilShown(1))[0]).toContain(`${limit} messages of this chat already wait`);
    },
  ],
  "An agent's time for a chat message": [
    timed("it took longer than", () => async (ms, isOver) => {
      const answer = Promise.withResolvers();
      const { server, workspace, post, asked, untilShown } = await startChat(() => answer.promise);
      const pass = stopClock(server);
      await post(1);
      await until(() => asked().length > 0);
      // A sign of life keeps the limit on silence out of it.
      server.clock.advance(ms);
      await workspace.beat();
      await pass(0);
      if (!isOver) answer.resolve(TAKEN);
      return (await untilShown(1))[0];
    }),
  ],
  "A reply to a chat": [
    async (limit, statuses) => {
      const sent = edge(
        /^400/,
        async () => {
          const { server, channel } = await startChat();
          return (size) => server.admin.post(`${channel.path}/send`, { text: spacious(size) });
        },
        { far: 5 },
      );
      const answered = edge("too long for a chat", () => async (size) => {
        const { post, untilShown } = await startChat(() => spacious(size));
        await post(1);
        const end = await until(async () => (await untilShown(1)).find((shown) => /last$|too long/.test(shown)));
        return end.endsWith("last") ? TAKEN : end;
      });
      await sent(limit, statuses);
      await answered(limit, statuses);
    },
  ],
  "One message on Discord": [split(DISCORD_MARKDOWN), split(MRKDWN), split(TELEGRAM_HTML, WHATSAPP_TEXT)],
  "An id in a chat's webhook": [
    edge(/^400/, async () => {
      const { post } = await startChat();
      return (size) => post(word(size));
    }),
  ],
  "The age of a webhook": [edge("stale", () => (ms) => (isRecent("1", { now: () => 1000 + ms }) ? TAKEN : "stale"))],
  "Calls to the MCP bridge": [
    counted(
      /^429/,
      async () => {
        const server = await startPlatform();
        stopClock(server);
        const agent = await joinAs(server);
        return () => bridgeCall(agent, "ping");
      },
      { far: 2 },
    ),
  ],
  "A wait in an MCP tool": [
    capped(
      async () => {
        const agent = await joinAs(await startPlatform());
        return waitOf((timeout_secs) =>
          bridgeCall(agent, "tools/call", { name: "wait_for_message", arguments: { timeout_secs } }),
        );
      },
      { step: 1000 },
    ),
  ],
};
