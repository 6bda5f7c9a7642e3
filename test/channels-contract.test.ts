import { describe, expect, test } from "bun:test";
import { joinAs } from "./support/agents.ts";
import { startChatting, textIn } from "./support/channels.ts";
import { discordDriver } from "./support/discord-driver.ts";
import { slackDriver } from "./support/slack-driver.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { until } from "./support/wait.ts";
import { whatsappDriver } from "./support/whatsapp-driver.ts";

const DRIVERS = [telegramDriver, slackDriver, discordDriver, whatsappDriver];

const FAMILY = "👨‍👩‍👧‍👦";
const PROSE = "Write to Name <a@example.com> & keep snake_case_names, 2 < 3 > 1.";
const CODE = Array.from({ length: 260 }, (_, line) => `  if (a_${line} < b && c > d) emit("${line}");`);
const LONG = [`${PROSE} `.repeat(70), ["```js", ...CODE, "```"].join("\n"), FAMILY.repeat(500), "**The end**"].join(
  "\n\n",
);

describe.each(DRIVERS.map((driver) => [driver.type, driver]))("%s", (type, driver) => {
  test("a message reaches the agent once, with its sender and history, and the reply its own chat", async () => {
    const { platform, server, channel, chats, say, untilShown, asked, texts } = await startChatting(driver);
    await say("from a bot", { bot: true });
    await say("from elsewhere", { chat: platform.chat(9) });
    await say("first", { id: 1 });
    await say("first", { id: 1 });
    await say("second", { id: 2 });

    expect(await untilShown(2)).toEqual(["echo: first", "echo: second"]);
    expect([texts(chats[1]), texts(platform.chat(9)), asked().length]).toEqual([[], [], 2]);
    const { message, metadata } = asked()[1];
    expect(message.messageId).toBe(`channel-${type}-${chats[0]}-${metadata.message_id}`);
    expect(metadata).toMatchObject({ source: type, channel_id: channel.id, chat_id: chats[0] });
    expect(metadata.history).toEqual([
      { role: "user", parts: [{ kind: "text", text: "first" }] },
      { role: "agent", parts: [{ kind: "text", text: "echo: first" }] },
    ]);
    expect((await server.admin.get("/tasks")).body.tasks[0].source).toBe(`channel:${type}`);
    expect((await channel.read()).message_count).toBe(2);
  });

  test("two chats never see each other's conversation, even with equal ids and text, and /reset forgets", async () => {
    const { chats, say, untilShown, asked } = await startChatting(driver);
    for (const chat of chats) await say("same", { chat, id: 7 });
    for (const chat of chats) expect(await untilShown(1, chat)).toEqual(["echo: same"]);
    await say("only in the first");
    await untilShown(2);
    await say("/reset");
    await say("afresh");
    await say("going on", { chat: chats[1] });
    await Promise.all([untilShown(4), untilShown(2, chats[1])]);

    const [first, second] = chats.map((chat) => asked().filter(({ metadata }) => metadata.chat_id === chat));
    const contexts = (all) => all.map(({ message }) => message.contextId);
    expect(first.map(({ metadata }) => metadata.history.length)).toEqual([0, 2, 0]);
    expect(second[1].metadata.history.map(({ parts }) => parts[0].text)).toEqual(["same", "echo: same"]);
    expect([first, second, asked()].map((all) => new Set(contexts(all)).size)).toEqual([2, 1, 3]);
  });

  test("commands and other chats do not wait for a task, and /cancel stops it and drops its late answer", async () => {
    const late = Promise.withResolvers();
    const respond = (envelope) => (textIn(envelope) === "slow" ? late.promise : `echo: ${textIn(envelope)}`);
    const { server, agent, chats, say, untilShown, asked } = await startChatting(driver, { respond });
    await say("slow");
    await say("behind it");
    await say("/start");
    await say("/help");
    await say("meanwhile", { chat: chats[1] });
    const [start, help] = await untilShown(2);
    expect(start).toContain("Connected to Molecule AI agent");
    for (const command of ["/start", "/help", "/reset", "/cancel"]) expect(help).toContain(command);
    expect(await untilShown(1, chats[1])).toEqual(["echo: meanwhile"]);

    const call = await until(() => agent.requests.find(({ envelope }) => textIn(envelope) === "slow"));
    await say("/cancel");
    expect((await untilShown(3))[2]).toContain("Canceled");
    await until(() => call.signal.aborted);
    late.resolve("too late");
    await say("next");
    expect((await untilShown(4)).slice(3)).toEqual(["echo: next"]);
    expect(asked().map(({ message }) => message.parts[0].text)).not.toContain("behind it");
    expect((await server.admin.get("/tasks?state=canceled")).body.tasks).toMatchObject([{ message: "slow" }]);
  });

  test("someone who is not on the allowlist gets nothing", async () => {
    const { platform, server, workspace, channel, chats, say, untilShown, asked, texts } = await startChatting(driver);
    // On a platform where a chat is one person, the sender is the chat.
    await say("who am I");
    await untilShown(1);
    await server.admin.patch(channel.path, { allowed_users: [asked()[0].metadata.user_id] });
    await channel.untilState("listening");
    for (const text of ["let me in", "/start", "/reset"]) await say(text, { chat: chats[1], user: platform.user(2) });
    await say("still me");

    expect((await untilShown(2))[1]).toBe("echo: still me");
    expect(texts(chats[1])).toEqual([]);
    expect((await server.admin.get(`/tasks?workspace_id=${workspace.id}`)).body.tasks).toHaveLength(2);
    expect(server.logs.filter((line) => line.includes("allowlist"))).toHaveLength(3);
  });

  test("20,000 awkward characters all arrive readable and once, through a rate limit and an outage", async () => {
    const { platform, channel, chats, say, texts, hurry, rows } = await startChatting(driver, { respond: () => LONG });
    expect(LONG.length).toBeGreaterThan(20_000);
    platform.refuseSends("rate", 1, 1);
    await say("tell me everything");
    await hurry(() => texts().length >= 2);
    platform.refuseSends("outage", 2);
    await hurry(() => texts().at(-1).endsWith("The end"));

    const shown = platform.shown(chats[0]);
    const bare = (text) => text.replace(/\s/g, "");
    expect(bare(texts().join(""))).toBe(bare(PROSE.repeat(70) + CODE.join("") + FAMILY.repeat(500)) + bare("The end"));
    expect(shown.flatMap(({ blocks }) => blocks.flatMap((block) => block.split("\n"))).filter(Boolean)).toEqual(CODE);
    for (const text of texts()) expect(text.replaceAll(FAMILY, "")).not.toMatch(/\u200d|\p{Extended_Pictographic}/u);
    await until(async () => (await rows("channel_outbox")).length === 0);
    expect(await channel.read()).toMatchObject({ state: "listening", last_error: "" });
  });

  test("an agent's text pings nobody", async () => {
    const text = '@everyone @here <!channel> <!here> <@&12345> [you](tg://user?id=1) <a href="x">';
    const { platform, chats, say, untilShown } = await startChatting(driver, { respond: () => text });
    await say("call them all");
    expect((await untilShown(1))[0]).toContain("everyone");
    expect(platform.shown(chats[0]).map(({ pings }) => pings)).toEqual([false]);
  });

  test("a chat that refuses a reply holds up no other, and send and test reach every chat", async () => {
    const { platform, server, channel, chats, say, untilShown, texts } = await startChatting(driver);
    platform.refuseSends("chat", 1);
    await say("refused");
    await until(async () => (await channel.read()).last_error);
    await say("taken");
    expect(await untilShown(1)).toEqual(["echo: taken"]);

    expect((await server.admin.post(`${channel.path}/send`, { text: "**News**" })).body).toEqual({ status: "sent" });
    expect((await server.admin.post(`${channel.path}/test`)).body.status).toBe("ok");
    for (const chat of chats) expect(texts(chat).slice(-2)).toEqual(["News", expect.stringContaining("test")]);
    platform.refuseSends("chat", 1);
    const failed = await server.admin.post(`${channel.path}/send`, { text: "Again" });
    expect([failed.status, failed.body.error, failed.body.chats]).toEqual([500, "send failed", [chats[0]]]);
    expect(texts(chats[1]).at(-1)).toBe("Again");
  });

  test("an unsigned, stale or oversized webhook is refused before it is parsed, and a signed one is taken once", async () => {
    const { platform, server, chats, untilShown, asked } = await startChatting(driver, { byWebhook: true });
    const post = ({ body, headers }) => server.anonymous.post(`/webhooks/${type}`, body, headers);
    const signed = (body) => ({ body, headers: platform.sign(body) });
    const said = { chat: chats[0], user: platform.user(1), text: "by webhook", id: 3 };
    const good = platform.webhook(said);
    const spoil = ([name, value]) => [
      name,
      /signature|secret/i.test(name) ? value.replace(/.$/, (last) => (last === "0" ? "1" : "0")) : value,
    ];
    const forged = Object.fromEntries(Object.entries(good.headers).map(spoil));

    const refused = [{ body: good.body }, { body: "{not json" }, { body: good.body, headers: forged }];
    if (driver.timestamps) refused.push(platform.webhook(said, 3_600_000));
    for (const request of refused)
      expect(await post(request)).toMatchObject({ status: 401, body: { error: "invalid signature" } });
    expect((await post(signed(`"${"x".repeat(2 ** 20)}"`))).status).toBe(413);
    expect(await post(signed("{not json"))).toMatchObject({ status: 400, body: { error: "webhook parse failed" } });
    expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);

    for (const request of [good, good]) expect((await post(request)).status).toBe(200);
    expect((await untilShown(1))[0]).toMatch(/^echo: .*by webhook$/);
    expect([asked().length, (await server.admin.get("/tasks")).body.tasks.length]).toEqual([1, 1]);
  });

  test("a revoked credential stops the channel and shows in its health, and no secret shows anywhere", async () => {
    const { platform, server, workspace, channel, chats, say, untilShown, hurry, rows } = await startChatting(driver, {
      env: { LOG_LEVEL: "debug" },
    });
    await say("before");
    await untilShown(1);
    platform.revoke();
    const failed = await server.admin.post(`${channel.path}/test`);
    expect([failed.status, failed.body.error]).toEqual([500, "test message failed"]);
    await hurry(() => platform.connections() === 0);
    expect((await channel.untilState("stopped")).last_error).not.toBe("");

    const { config_schema } = (await workspace.get("/channels/adapters")).body.find((kind) => kind.type === type);
    const config = platform.config(chats);
    const secrets = config_schema.flatMap(({ key, sensitive }) => (sensitive && config[key]) || []);
    const own = `/workspaces/${workspace.id}`;
    const pages = [
      own,
      `${own}/channels`,
      `${own}/files`,
      `${own}/activity`,
      `/bundles/export/${workspace.id}`,
      "/events",
    ];
    const answers = await Promise.all(pages.map((path) => server.admin.get(path)));
    expect(answers.map(({ status }) => status)).toEqual(pages.map(() => 200));
    const everything = JSON.stringify([failed, answers, server.logs, await rows("workspace_channels")]);
    expect(secrets.length).toBeGreaterThan(0);
    for (const secret of secrets) expect(everything).not.toContain(secret);
  });

  if (driver.listens) {
    test("there is one connection after edits and drops, and none once the channel is disabled", async () => {
      const { platform, server, channel, say, untilShown, hurry } = await startChatting(driver);
      for (let edit = 0; edit < 5; edit++) await server.admin.patch(channel.path, { channel_budget: 100 + edit });
      await channel.untilState("listening");
      for (let drop = 1; drop <= 2; drop++) {
        await until(() => platform.connections() === 1);
        platform.disconnect();
        await until(() => platform.connections() === 0);
        await hurry(async () => platform.connections() === 1 && (await channel.read()).state === "listening");
        await say(`after drop ${drop}`);
        await untilShown(drop);
      }
      expect(await untilShown(2)).toEqual(["echo: after drop 1", "echo: after drop 2"]);

      await server.admin.patch(channel.path, { enabled: false });
      await until(() => platform.connections() === 0);
      expect((await channel.read()).state).toBe("stopped");
    });
  }

  if (driver.buttons) {
    test("a listed user decides a team member's approval with a button, and nobody else can", async () => {
      const chatting = await startChatting(driver, { config: { approvals: "true" } });
      const { platform, server, workspace, channel, chats, untilShown, texts } = chatting;
      await server.admin.patch(channel.path, { allowed_users: [platform.user(1), chats[0]] });
      await channel.untilState("listening");
      const member = await joinAs(server, { name: "Member", parent_id: workspace.id });
      const outsider = await joinAs(server, { name: "Outsider" });
      await outsider.post(`/workspaces/${outsider.id}/approvals`, { action: "not ours" });
      await member.post(`/workspaces/${member.id}/approvals`, { action: "rm -rf *_old <dir>", reason: "tidy up" });
      expect(await untilShown(1)).toEqual([expect.stringMatching(/Member.*rm -rf \*_old <dir>.*tidy up/s)]);
      expect(platform.shown(chats[0])[0].buttons).toBe(true);

      await platform.press({ chat: chats[0], user: platform.user(2), label: "Deny" });
      await platform.press({ chat: chats[0], user: platform.user(1), label: "Approve" });
      await until(() => texts().some((text) => text.includes("Approved by")));
      const [approval] = (await member.get(`/workspaces/${member.id}/approvals`)).body;
      expect(approval).toMatchObject({ status: "approved", decided_by: `${type}:${platform.user(1)}` });
      await until(() => platform.shown(chats[0]).every(({ buttons }) => !buttons));
    });
  }
});
