import { expect, test } from "bun:test";
import { linkChat, refusalsOf, runListener } from "../../../../test/support/linked-chat.ts";
import { startPlatform } from "../../../../test/support/platform.ts";
import { startSlackServer } from "../../../../test/support/slack-server.ts";
import { until } from "../../../../test/support/wait.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { MRKDWN, typedText } from "./mrkdwn.ts";
import { listenToSlack } from "./socket.ts";

async function start() {
  const slack = await startSlackServer();
  const server = await startPlatform({ SLACK_API_URL: slack.url });
  const app = slack.addApp();
  const bot = { bot_token: app.botToken, channel_id: "C1" };
  return {
    slack,
    server,
    app,
    overSocket: { ...bot, app_token: app.appToken },
    overHttp: { ...bot, signing_secret: app.signingSecret },
    deliver: (type, payload) => fetch(`${server.url}/webhooks/slack`, app.request(type, payload)),
    posted: (count) => until(() => slack.messages.length >= count && slack.messages, `${count} messages`),
  };
}

async function listenAlone({ silenceMs = 15_000, store } = {}) {
  const slack = await startSlackServer();
  const app = slack.addApp();
  const config = { bot_token: app.botToken, app_token: app.appToken };
  const listener = runListener((own) => listenToSlack(config, own, { apiUrl: slack.url, silenceMs }), store);
  await until(() => app.sockets.size === 1);
  return { slack, app, listener };
}

test.each([
  ["**bold**, *italic*, ~~gone~~ and `a < b`", "*bold*, _italic_, ~gone~ and `a &lt; b`"],
  ["# Plan\n\n- one\n- two", "*Plan*\n\n• one\n• two"],
  ["**two\nlines**", "*two*\n*lines*"],
  ["[the docs](https://example.com/?a=1&b=|)", "<https://example.com/?a=1&amp;b=%7C|the docs>"],
  ["Hi <!channel> <@U1> <!subteam^S1> [x](!here)", "Hi &lt;!channel&gt; &lt;@U1&gt; &lt;!subteam^S1&gt; x (!here)"],
  ["> said\n>\n> ```js\n> a\n> ```", "> said\n> \n```\na\n```"],
  ["| a | b |\n|---|---|\n| 1 | 22 |", "```\na | b\n--|---\n1 | 22\n```"],
  ["````\n```\n````", "```\n``\u200b`\n```"],
])("%j is written in mrkdwn", (markdown, mrkdwn) => {
  expect(splitMarkdown(markdown, MRKDWN)).toEqual([mrkdwn]);
});

test.each([
  ["<@U0BOT>: /reset", "/reset"],
  ["a &lt; b &amp;&amp; &amp;lt;", "a < b && &lt;"],
  ["<mailto:a@example.com|a@example.com> <http://example.com|example.com>", "a@example.com example.com"],
  [
    "<https://example.com|this> in <#C1|general> for <@U2> <!here>",
    "[this](https://example.com) in #general for @U2 @here",
  ],
])("%j reaches the agent as it was typed", (sent, typed) => {
  expect(typedText(sent, "U0BOT")).toBe(typed);
});

test("a config that cannot work is refused with its cause", async () => {
  const { server, slack, app, overSocket } = await start();
  const configs = [
    { bot_token: app.botToken },
    { webhook_url: "https://hooks.slack.com.example.test/services/x" },
    { webhook_url: `${slack.url}/../elsewhere` },
    { ...overSocket, bot_token: app.appToken },
    { ...overSocket, channel_id: "#general" },
    { webhook_url: app.webhookUrl, approvals: "true" },
  ];
  expect(await refusalsOf(server, "slack", configs)).toEqual(
    ["with channel_id", "hooks.slack.com", "hooks.slack.com", "xoxb-", "not names", "hear the buttons"].map((words) =>
      expect.stringContaining(words),
    ),
  );
});

test("a mention in a thread is answered once, in that thread, and edits and joins are not", async () => {
  const { server, app, overHttp, deliver, posted } = await start();
  const chat = await linkChat(server, "slack", { ...overHttp, username: "Ada", icon_emoji: ":owl:" });
  const challenge = await deliver("events_api", { type: "url_verification", challenge: "abc" });
  expect(await challenge.json()).toEqual({ challenge: "abc" });

  const statuses = [];
  for (const fields of [{ subtype: "channel_join" }, { subtype: "message_changed" }, {}, { type: "app_mention" }]) {
    const event = app.event("C1", `<@${app.userId}> hello`, { ts: "2.2", thread_ts: "1.1", ...fields });
    statuses.push((await (await deliver("events_api", event)).json()).status);
  }
  expect(statuses).toEqual(["ignored", "ignored", "accepted", "ignored"]);
  expect(await posted(1)).toMatchObject([
    { text: "echo: hello", thread_ts: "1.1", username: "Ada", icon_emoji: ":owl:" },
  ]);
  expect(chat.heard()).toEqual(["hello"]);
});

test("slash commands work over HTTP and over the socket", async () => {
  const { server, app, overHttp, overSocket, deliver, posted } = await start();
  const chat = await linkChat(server, "slack", { ...overHttp, ...overSocket });
  const answer = await deliver("slash_commands", app.command("C1", "/ask", "a &amp; b"));
  expect([answer.status, await answer.text()]).toEqual([200, ""]);
  expect((await posted(1))[0].text).toBe("echo: /ask a &amp; b");

  app.push("slash_commands", app.command("C1", "/reset"));
  expect((await posted(2))[1].text).toContain("cleared");
  await until(() => app.unacknowledged.size === 0);
  expect(chat.heard()).toEqual(["/ask a & b"]);
});

test("a button pressed over HTTP decides, and a response URL that is not Slack's is never called", async () => {
  const { server, slack, app, overHttp, deliver, posted } = await start();
  const chat = await linkChat(server, "slack", { ...overHttp, approvals: "true" }, { allowed_users: ["U0001"] });
  await chat.workspace.post(`/workspaces/${chat.workspace.id}/approvals`, { action: "tell @channel <!here>" });
  const [question] = await posted(1);
  expect(question.pings).toEqual([]);

  const other = await startSlackServer();
  await deliver("interactive", { ...app.press(question, "Deny"), response_url: `${other.url}/auth.test` });
  await until(async () => (await chat.read()).last_error?.includes("not Slack's"));
  expect(other.calls).toEqual([]);

  await deliver("interactive", app.press(question, "Approve"));
  await until(() => question.buttons.length === 0);
  expect(question.text).toMatch(/tell @channel.*Denied by name-U0001/s);
  expect(slack.messages).toHaveLength(1);
});

test("an incoming webhook only posts, and its removal shows without its address", async () => {
  const { server, slack, app } = await start();
  const chat = await linkChat(server, "slack", { webhook_url: app.webhookUrl });
  expect((await chat.send("**hi** @channel <!everyone>")).status).toBe(200);
  expect(slack.messages).toMatchObject([{ via: "webhook", text: "*hi* @channel &lt;!everyone&gt;", pings: [] }]);
  expect((await chat.read()).state).toBe("send_only");

  app.revoke();
  const { body } = await chat.send("again");
  expect(body.detail).toBe("Slack rejected webhook_url (no_service)");
  expect(JSON.stringify([await chat.read(), server.logs])).not.toContain(app.webhookUrl.split("/").at(-1));
});

test("an uninstalled app and a revoked app token each stop their own listener, and name the key", async () => {
  const { server, slack } = await start();
  const apps = [slack.addApp(), slack.addApp(), slack.addApp()];
  const chats = [];
  for (const { botToken, appToken } of apps) {
    chats.push(await linkChat(server, "slack", { bot_token: botToken, app_token: appToken, channel_id: "C1" }));
    await chats.at(-1).untilState("listening");
  }
  apps[0].revoked.add(apps[0].botToken);
  apps[0].push("events_api", { type: "event_callback", event: { type: "app_uninstalled" } });
  apps[1].revoked.add(apps[1].appToken);
  apps[1].disconnect("refresh_requested");
  expect((await chats[0].untilState("stopped")).last_error).toBe("Slack rejected bot_token (token_revoked)");
  expect((await chats[1].untilState("stopped")).last_error).toBe("Slack rejected app_token (token_revoked)");

  apps[2].push("events_api", apps[2].event("C1", "still there?"));
  await until(() => slack.messages.length === 1);
  expect([slack.wire.held(), apps[2].connections]).toEqual([1, 1]);
});

test("a socket that goes silent without closing, 15 times, leaves one live socket and loses nothing", async () => {
  const { slack, app, listener } = await listenAlone({ silenceMs: 120 });
  const said = Array.from({ length: 15 }, (_, round) => `round ${round}`);
  for (const text of said) {
    slack.wire.silence();
    app.push("events_api", app.event("C1", text));
    await until(() => listener.texts.includes(text) && app.unacknowledged.size === 0);
  }
  await until(() => slack.wire.held() === 1 && app.sockets.size === 1, "one socket");
  expect(app.connections).toBeGreaterThan(15);
  expect([...new Set(listener.texts)]).toEqual(said);

  slack.wire.silence();
  expect(await listener.stop()).toBeUndefined();
  await until(() => slack.wire.held() === 0, "no socket");
});

test("a quiet socket that answers pings is kept, and one that Slack retires is replaced", async () => {
  const { slack, app } = await listenAlone({ silenceMs: 900 });
  await until(() => app.pings >= 4);
  expect(app.connections).toBe(1);
  app.disconnect("warning");
  await until(() => app.connections === 2 && slack.wire.held() === 1);
});

test("an event that could not be stored is not acknowledged", async () => {
  const { app, listener } = await listenAlone({ store: () => Promise.reject(new Error("the disk is full")) });
  app.push("events_api", app.event("C1", "keep me"));
  expect((await listener.ended).message).toBe("the disk is full");
  await until(() => app.sockets.size === 0);
  expect(app.unacknowledged.size).toBe(1);
});
