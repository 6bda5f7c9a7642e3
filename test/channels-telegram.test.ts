import { expect, test } from "bun:test";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { addChannel, startChatting } from "./support/channels.ts";
import { startPlatform } from "./support/platform.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { BOT_NAME, BOT_TOKEN, startTelegramServer } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

test("one poller serves a bot on two workspaces through an edit, shows 30 s of 409, and recovers", async () => {
  const { platform, server, channel, chats, say, untilShown, hurry, skip, texts } = await startChatting(telegramDriver);
  const other = await joinAs(server, { url: startPushAgent(() => "from the other").url });
  const second = await addChannel(server, other.id, { type: "telegram", config: platform.config(["77", chats[0]]) });
  await server.admin.patch(channel.path, { config: { chat_id: `${chats[0]},78` } });
  await Promise.all([channel.untilState("listening"), second.untilState("listening")]);
  await until(() => platform.connections() === 1);
  const polls = platform.calls("getUpdates").length;
  for (const chat of [chats[0], "77", "78"]) say("hi", { chat });
  await Promise.all([chats[0], "77", "78"].map((chat) => untilShown(1, chat)));
  expect([texts(), texts("77"), texts("78")]).toEqual([["echo: hi"], ["from the other"], ["echo: hi"]]);
  // Two pollers would end each other's polls without pause.
  expect(platform.calls("getUpdates").length - polls).toBeLessThanOrEqual(3);

  platform.setRival(true);
  say("during the conflict");
  for (let seconds = 0; seconds < 30; seconds += 5) {
    for (const one of [channel, second]) expect((await one.untilState("retrying")).last_error).toContain("in use");
    await skip(5000);
  }
  platform.setRival(false);
  await skip(30_000);
  await hurry(() => texts().length === 2);
  expect(await second.untilState("listening")).toMatchObject({ last_error: "" });
  expect(texts()[1]).toBe("echo: during the conflict");
});

test("a revoked token stops that listener alone, and the reply that it held up arrives with the new token", async () => {
  const answer = Promise.withResolvers();
  const chatting = await startChatting(telegramDriver, { respond: () => answer.promise });
  const { platform, server, channel, chats, say, untilShown, asked, rows } = chatting;
  say("question");
  await until(() => asked().length === 1);
  platform.revoke();
  expect((await channel.untilState("stopped")).last_error).toContain("rejected the bot token");
  answer.resolve("answer");
  await until(async () => (await rows("channel_outbox"))[0]?.failures);

  const renewed = (chat_id) => ({ bot_token: platform.state.token, chat_id });
  const healthy = await addChannel(server, await server.create(), { type: "telegram", config: renewed("77") });
  await healthy.untilState("listening");
  expect((await channel.read()).state).toBe("stopped");
  await server.admin.patch(channel.path, { config: renewed(chats[0]) });
  expect(await untilShown(1)).toEqual(["answer"]);
  await channel.untilState("listening");
});

test("it types while the agent works, answers in the topic, and falls back to plain text", async () => {
  const answer = Promise.withResolvers();
  const { platform, say, untilShown, skip } = await startChatting(telegramDriver, { respond: () => answer.promise });
  expect(platform.state.commands.map(({ command }) => command)).toEqual(["start", "help", "reset", "cancel"]);
  say("/help@some_other_bot");
  say(`/START@${BOT_NAME}`, { message_thread_id: 3 });
  say("question", { is_topic_message: true, message_thread_id: 9 });
  await untilShown(1);
  await until(() => platform.calls("sendChatAction").length === 1);
  await skip(4000);
  await until(() => platform.calls("sendChatAction").length === 2);

  platform.refuseSends("entities", 1);
  answer.resolve("**a** < [b](https://b.test)");
  expect(await untilShown(2)).toEqual([expect.stringContaining("Connected"), "a < b (https://b.test)"]);
  expect(platform.calls("sendMessage").map((body) => [body.message_thread_id, body.parse_mode])).toEqual([
    [undefined, "HTML"],
    [9, "HTML"],
    [9, undefined],
  ]);
});

test("the bot greets a new chat with its id, follows a group to its new id, and disables a channel it has left", async () => {
  const { platform, server, channel, chats, say, untilShown, asked, texts } = await startChatting(telegramDriver);
  await server.admin.patch(channel.path, { config: { chat_id: chats[0] }, allowed_users: [chats[0], "1"] });
  platform.membership("-44", "left", "member", 2);
  platform.membership("-55", "left", "member", 1);
  platform.membership("-55", "member", "administrator", 1);
  say("before");
  await untilShown(1);
  expect([texts("-44"), await untilShown(1, "-55")]).toEqual([[], [expect.stringContaining("-55")]]);

  say(undefined, { migrate_to_chat_id: -66 });
  say(undefined, { chat: "-66", migrate_from_chat_id: Number(chats[0]) });
  say("after", { chat: "-66" });
  expect(await untilShown(1, "-66")).toEqual(["echo: after"]);
  expect(asked()[1].metadata.history).toHaveLength(2);
  expect(await channel.read()).toMatchObject({ config: { chat_id: "-66" }, allowed_users: ["-66", "1"] });

  platform.membership("-66", "member", "kicked");
  expect(await channel.untilState("stopped")).toMatchObject({
    enabled: false,
    last_error: expect.stringContaining("removed"),
  });
});

test("Detect Chats lists waiting chats without consuming them, and later ones without disturbing the poller", async () => {
  const telegram = startTelegramServer();
  const server = await startPlatform({ TELEGRAM_API_URL: telegram.url });
  const discover = async (request) => (await server.admin.post("/channels/discover", request)).body;
  const withToken = (bot_token) => discover({ channel_type: "telegram", bot_token });
  expect(await withToken()).toEqual({ error: "bot_token is required" });
  expect(await discover({ type: "slack" })).toEqual({ error: "discovery not supported for slack" });
  expect((await withToken("1:a/../b")).error).toContain("not a Telegram token");
  expect(telegram.calls("getMe")).toEqual([]);
  expect((await withToken(`${BOT_TOKEN}x`)).error).toContain("rejected the bot token");
  telegram.state.webhook = "https://elsewhere.test";
  expect((await withToken(BOT_TOKEN)).error).toContain("in use");
  expect(telegram.state.webhook).not.toBe("");

  Object.assign(telegram.state, { webhook: "", readsAll: false });
  telegram.say({ chat: 5, text: "/start" });
  telegram.membership(-6, "left", "member");
  await withToken(BOT_TOKEN);
  expect(await discover({ type: "telegram", config: { bot_token: BOT_TOKEN } })).toMatchObject({
    bot_username: BOT_NAME,
    chats: [
      { chat_id: "5", name: "Chat 5", type: "private" },
      { chat_id: "-6", name: "Group -6", type: "supergroup" },
    ],
    privacy_warning: expect.stringContaining("Group Privacy"),
  });
  expect([telegram.pending().length, telegram.shown(5).map(({ text }) => text)]).toEqual([
    2,
    [expect.stringContaining("5")],
  ]);

  const workspace_id = await server.create();
  await addChannel(server, workspace_id, { type: "telegram", config: { bot_token: BOT_TOKEN, chat_id: "5" } });
  telegram.say({ chat: 7, text: "hello" });
  await until(() => telegram.pending().length === 0);
  const { chats } = await discover({ type: "telegram", bot_token: "7000...0001", workspace_id });
  expect(chats.map(({ chat_id }) => chat_id).sort()).toEqual(["-6", "5", "7"]);
  expect(telegram.state.conflicts).toBe(0);

  telegram.stop();
  expect((await withToken(BOT_TOKEN)).error).toMatch(/^Telegram is unreachable \([\w ]+\)$/);
});

test("a chat that begins to take approvals is shown those that wait, once", async () => {
  const { platform, server, workspace, channel, chats, untilShown, say, texts } = await startChatting(telegramDriver);
  const [member, outsider] = [await joinAs(server, { parent_id: workspace.id }), await joinAs(server)];
  const ask = async (who, action) => (await who.post(`/workspaces/${who.id}/approvals`, { action })).body.approval_id;
  await ask(workspace, "own step");
  await ask(outsider, "not ours");
  const decided = await ask(member, "done with");
  await server.admin.post(`/workspaces/${member.id}/approvals/${decided}/decide`, { decision: "denied" });
  await ask(member, "member's step");

  const allowed_users = [`${platform.user(2)}, ${platform.user(1)}`];
  const serve = (listed) =>
    server.admin.patch(channel.path, { config: { ...platform.config(listed), approvals: "true" }, allowed_users });
  const waiting = [expect.stringContaining("own step"), expect.stringContaining("member's step")];
  await serve([chats[0]]);
  expect(await untilShown(2)).toEqual(waiting);
  await serve(chats);
  expect(await untilShown(2, chats[1])).toEqual(waiting);
  platform.press({ chat: chats[0], user: platform.user(1), label: "Approve" });
  say("last");
  await until(() => texts().includes("echo: last"));
  expect(texts()).toEqual([waiting[0], expect.stringContaining("Approved by"), "echo: last"]);
});

test("replies and sends to a group keep to twenty a minute, and hold up no other chat", async () => {
  const { server, channel, chats, say, texts, hurry, untilShown, rows, skip } = await startChatting(telegramDriver);
  for (let count = 0; count < 21; count++) say("/start");
  await hurry(() => texts().length === 20);
  await until(async () => Date.parse((await rows("channel_outbox"))[0].due_at) > server.clock.now() + 10_000);
  const sending = server.admin.post(`${channel.path}/send`, { text: "News" });
  say("/help", { chat: chats[1] });
  await untilShown(1, chats[1]);
  expect(texts()).toHaveLength(20);
  expect(await channel.read()).toMatchObject({ state: "listening", last_error: "" });
  await skip(60_000);
  expect((await sending).status).toBe(200);
  await untilShown(22);
});

test("a photo's caption reaches the agent with a note of the file, and a bare photo does not", async () => {
  const { say, untilShown, asked } = await startChatting(telegramDriver);
  say(undefined, { photo: [] });
  say(undefined, { photo: [], caption: "What is this?" });
  await untilShown(1);
  expect(asked().map(({ message }) => message.parts[0].text)).toEqual([
    expect.stringMatching(/^What is this\?\n\n\[A file came/),
  ]);
});
