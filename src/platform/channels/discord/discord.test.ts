import { expect, test } from "bun:test";
import { startDiscordServer } from "../../../../test/support/discord-server.ts";
import { linkChat, refusalsOf, runListener } from "../../../../test/support/linked-chat.ts";
import { startPlatform } from "../../../../test/support/platform.ts";
import { until } from "../../../../test/support/wait.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { discordClients } from "./client.ts";
import { listenToDiscord } from "./gateway.ts";
import { DISCORD_MARKDOWN } from "./markdown.ts";

const CHAT = "700000000000000001";
const OWNER = "100000000000000001";
const asking = (text) => [{ name: "text", type: 3, value: text }];

async function start(envOf = () => ({})) {
  const discord = await startDiscordServer();
  const app = discord.addApp();
  const env = { DISCORD_API_URL: discord.url, ...envOf(app) };
  const server = await startPlatform(env);
  return {
    discord,
    server,
    env,
    app,
    bot: { bot_token: app.token, channel_id: CHAT },
    deliver: (payload) => app.deliver(`${server.url}/webhooks/discord`, payload),
    posted: (count) => until(() => discord.messages.length >= count && discord.messages, `${count} messages`),
  };
}

async function listenAlone({ heartbeatMs, store, prepare = () => {} } = {}) {
  const discord = await startDiscordServer({ heartbeatMs });
  const app = discord.addApp();
  prepare(app);
  const listener = runListener((own) => listenToDiscord(app.token, own, discordClients(discord.url)), store);
  return { discord, app, listener, say: (text) => app.dispatch("MESSAGE_CREATE", app.message(CHAT, text)) };
}

test.each([
  ["**bold**, _italic_, ~~gone~~ and `a < b`", "**bold**, *italic*, ~~gone~~ and `a < b`"],
  ["snake_case, __init__, 2*3*4, a||b", "snake_case, \\_\\_init\\_\\_, 2\\*3\\*4, a\\|\\|b"],
  ["Name <a@example.com> <@&12>", "Name \\<a@example.com> \\<@&12>"],
  [
    "https://example.com/a_b_ and [it](https://example.com/(x))",
    "<https://example.com/a_b>\\_ and [it](<https://example.com/%28x%29>)",
  ],
  ["``a`b``", "`` a`b ``"],
  ["```ts\nconst a_b = 1 * 2;\n```", "```ts\nconst a_b = 1 * 2;\n```"],
])("%j is written in Discord's Markdown", (markdown, expected) => {
  expect(splitMarkdown(markdown, DISCORD_MARKDOWN)).toEqual([expected]);
});

test("a config that cannot work is refused with its cause", async () => {
  const { server, app, bot } = await start();
  const configs = [
    { bot_token: app.token },
    { webhook_url: "https://example.test/api/webhooks/1/abc" },
    { ...bot, app_public_key: "abc" },
    { ...bot, bot_token: `Bot ${app.token}` },
    { ...bot, channel_id: "1/../2" },
    { webhook_url: app.webhookUrl, approvals: "true" },
  ];
  expect(await refusalsOf(server, "discord", configs)).toEqual(
    ["with channel_id", "discord.com", "64 hex", "alone", "numeric", "no buttons"].map((words) =>
      expect.stringContaining(words),
    ),
  );
});

test("a command at the endpoint is deferred, and a long reply fills its placeholder and follows it", async () => {
  const { server, discord, app, deliver, posted } = await start(({ publicKey }) => ({
    DISCORD_APP_PUBLIC_KEY: publicKey,
  }));
  const paragraphs = ["a".repeat(1500), "@everyone ".repeat(100).trim()];
  const options = { respond: () => paragraphs.join("\n\n"), allowed_users: [OWNER] };
  const chat = await linkChat(server, "discord", { webhook_url: app.webhookUrl, channel_id: CHAT }, options);
  expect(await (await deliver({ type: 1 })).json()).toEqual({ type: 1 });
  expect(await (await deliver(app.command(CHAT, "ask", asking("me too"), "666"))).json()).toEqual({
    status: "ignored",
  });

  const command = app.command(CHAT, "team", [{ name: "ask", type: 1, options: asking("why?") }]);
  expect(await (await deliver(command)).json()).toEqual({ type: 5 });
  expect(await posted(2)).toMatchObject(paragraphs.map((content) => ({ content, via: "interaction", pings: [] })));
  expect(discord.interactions.get(command.token).original).toBe(discord.messages[0]);
  expect(chat.heard()).toEqual(["/team ask why?"]);
});

test("the gateway adds the missing commands, answers them, and outlives an interaction's token", async () => {
  const { server, discord, app, bot, posted } = await start();
  app.commands.set("help", { name: "help", description: "The owner's own" });
  const chat = await linkChat(server, "discord", bot);
  await until(() => app.commands.size === 4);
  expect(app.commands.get("help").description).toBe("The owner's own");

  app.dispatch("INTERACTION_CREATE", app.command(CHAT, "reset"));
  expect(await posted(1)).toMatchObject([{ via: "interaction", content: expect.stringContaining("cleared") }]);

  const late = app.command(CHAT, "ask", asking("slowly"));
  discord.interactions.get(late.token).expired = true;
  app.dispatch("INTERACTION_CREATE", late);
  expect((await posted(2))[1]).toMatchObject({ via: "api", content: "echo: /ask slowly" });
  expect((await chat.read()).state).toBe("listening");
});

test("a button pressed at the endpoint decides, and the outcome takes the buttons' place", async () => {
  const { server, app, bot, deliver, posted } = await start();
  const config = { ...bot, public_key: app.publicKey, approvals: "true" };
  const chat = await linkChat(server, "discord", config, { allowed_users: [OWNER, CHAT] });
  await chat.workspace.post(`/workspaces/${chat.workspace.id}/approvals`, { action: "tell @everyone" });
  const [question] = await posted(1);

  await deliver(app.press(question, "Approve", "666"));
  expect((await posted(2))[1]).toMatchObject({ flags: 64, content: "You may not decide this." });
  expect(question.buttons).toHaveLength(2);

  expect(await (await deliver(app.press(question, "Deny"))).json()).toEqual({ type: 6 });
  await until(() => question.buttons.length === 0);
  expect(question).toMatchObject({ content: expect.stringMatching(/tell @everyone.*Denied by/s), pings: [] });
});

test("a webhook only posts, into its thread, and its removal shows without its address", async () => {
  const { server, discord, app } = await start();
  const chat = await linkChat(server, "discord", { webhook_url: `${app.webhookUrl}?thread_id=42` });
  expect((await chat.send("hi @here")).status).toBe(200);
  expect(discord.messages).toMatchObject([{ via: "webhook", channel: "42", content: "hi @here", pings: [] }]);

  app.revoke();
  const { body } = await chat.send("again");
  expect(body.detail).toContain("Discord rejected webhook_url");
  expect(JSON.stringify([body, await chat.read(), server.logs])).not.toContain(app.webhookUrl.split("/").at(-1));
});

test("what is said while the server restarts is answered, and two bots keep their own sessions", async () => {
  const { server, discord, env, app, bot, posted } = await start();
  const second = discord.addApp();
  await (await linkChat(server, "discord", bot)).untilState("listening");
  await (await linkChat(server, "discord", { ...bot, bot_token: second.token })).untilState("listening");
  await server.stop();
  await until(() => discord.wire.held() === 0);

  const mention = { mentions: [app.user] };
  app.dispatch("MESSAGE_CREATE", app.message(CHAT, `<@${app.id}> anyone there?`, mention));
  await startPlatform(env, { storage: server.storage });
  expect(await posted(1)).toMatchObject([{ content: "echo: anyone there?" }]);
  await until(() => second.resumes === 1);
  expect([app.identifies, app.resumes, second.identifies]).toEqual([1, 1, 1]);
});

test("a socket that goes silent without closing, 15 times, leaves one live socket and loses nothing", async () => {
  const { discord, app, listener, say } = await listenAlone({ heartbeatMs: 60 });
  await until(() => app.commands.size === 4);
  const said = Array.from({ length: 15 }, (_, round) => `round ${round}`);
  for (const text of said) {
    discord.wire.silence();
    say(text);
    await until(() => listener.texts.includes(text));
  }
  await until(() => discord.wire.held() === 1 && app.sockets().length === 1, "one socket");
  expect(app.resumes).toBeGreaterThanOrEqual(15);
  expect([app.identifies, listener.texts]).toEqual([1, said]);

  discord.wire.silence();
  expect(await listener.stop()).toBeUndefined();
  await until(() => discord.wire.held() === 0, "no socket");
});

test("asked to reconnect it resumes, and told that its session is over it identifies again", async () => {
  const { discord, app, listener, say } = await listenAlone();
  await until(() => app.commands.size === 4);
  app.tell(7);
  await until(() => app.resumes === 1);
  app.tell(7);
  app.sessions.clear();
  await until(() => app.identifies === 2);
  say("hello");
  await until(() => listener.texts.length === 1 && discord.wire.held() === 1);
});

test.each([
  ["without the content intent", { mayReadContent: false }, "fatal", "Message Content Intent"],
  ["with a revoked token", { revoked: true }, "fatal", "rejected bot_token"],
  ["with no sign-in left", { startsLeft: 0 }, "rate", "sign-ins"],
])("a bot %s does not keep trying", async (_, state, failure, words) => {
  const { discord, app, listener } = await listenAlone({ prepare: (app) => Object.assign(app, state) });
  const error = await listener.ended;
  expect([error.failure, error.message]).toEqual([failure, expect.stringContaining(words)]);
  expect(Bun.inspect(error)).not.toContain(app.token);
  await until(() => discord.wire.held() === 0);
});

test("the stored session never passes a message that could not be stored", async () => {
  const sequences = [];
  async function store([update], cursor) {
    await Bun.sleep(0);
    if (update?.text === "first") throw new Error("the disk is full");
    sequences.push(JSON.parse(cursor).sequence);
  }
  const { app, listener, say } = await listenAlone({ store });
  await until(() => app.commands.size === 4);
  say("first");
  say("second");
  expect((await listener.ended).message).toBe("the disk is full");
  expect(sequences).toEqual([1]);
});
