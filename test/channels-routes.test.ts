import { expect, test } from "bun:test";
import { addChannel, startChatting } from "./support/channels.ts";
import { startPlatform } from "./support/platform.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { BOT_TOKEN, startTelegramServer } from "./support/telegram-server.ts";
import { until } from "./support/wait.ts";

const CONFIG = { bot_token: BOT_TOKEN, chat_id: "5" };

test("a bad request names its cause and stores nothing", async () => {
  const server = await startPlatform();
  const [own, other] = [await server.workspace(), await server.workspace()];
  const base = `/workspaces/${own.id}/channels`;
  const invalid = (detail) => ({ error: "invalid channel config", detail: expect.stringContaining(detail) });
  const telegram = (config) => ({ type: "telegram", config: { ...CONFIG, ...config } });

  for (const [request, body] of [
    [{}, { error: "channel_type is required" }],
    [{ channel_type: "pager" }, { error: "unsupported channel_type: pager" }],
    [{ type: "telegram" }, invalid("bot_token is required")],
    [telegram({ bot_token: "1:short/../x" }), invalid("not a Telegram token")],
    [telegram({ chat_id: "my group" }), invalid("chat_id")],
    [telegram({ chat_id: 5 }), invalid("chat_id")],
    [telegram({ webhook_secret: "a b" }), invalid("webhook_secret")],
    [telegram({ approvals: "yes" }), invalid("true or false")],
  ]) {
    expect(await own.post(base, request)).toMatchObject({ status: 400, body });
  }
  expect((await own.get(base)).body).toEqual([]);

  const { id, path } = await addChannel(server, own.id, telegram());
  expect((await own.post(base, telegram())).status).toBe(409);
  expect((await own.post(`${path}/send`, { text: " " })).body).toEqual({ error: "text is required" });
  expect((await own.post(`${path}/send`, {})).body).toEqual({ error: "text is required" });
  expect((await other.delete(`/workspaces/${other.id}/channels/${id}`)).body).toEqual({ error: "channel not found" });
  expect((await server.anonymous.post("/webhooks/pager", {})).body).toEqual({ error: "unknown channel type" });
  // A polling channel has no secret, which must not match a request that has none.
  expect((await server.anonymous.post("/webhooks/telegram", { update_id: 1 })).status).toBe(401);
  expect((await server.anonymous.get("/webhooks/telegram")).status).toBe(403);
});

test("a secret is masked, kept when it comes back masked or not at all, and cleared by an empty value", async () => {
  const { server, channel, chats, say, untilShown } = await startChatting(telegramDriver, { byWebhook: true });
  const { config, allowed_users } = await channel.read();
  expect([config.bot_token, config.webhook_secret, allowed_users]).toEqual(["7000...0001", "secr...hook", []]);

  await server.admin.patch(channel.path, { config });
  await server.admin.patch(channel.path, { config: { chat_id: ` ${chats[0]} `, webhook_secret: "" } });
  expect((await channel.untilState("listening")).config).toEqual({ bot_token: "7000...0001", chat_id: chats[0] });
  say("by polling");
  expect(await untilShown(1)).toEqual(["echo: by polling"]);
});

test("Slack and Discord take their chats from channel_id and chat_id together", async () => {
  const server = await startPlatform();
  const own = await server.workspace();
  const base = `/workspaces/${own.id}/channels`;
  for (const [type, bot_token, [a, b]] of [
    ["slack", "xoxb-1", ["C01", "C02"]],
    ["discord", "bot.token", ["11", "12"]],
  ]) {
    const { id } = (await own.post(base, { type, enabled: false, config: { bot_token, chat_id: a } })).body;
    for (const [given, channel_id] of [
      [{ channel_id: a, chat_id: `${b}, ${a}` }, `${a},${b}`],
      [{ channel_id: "", chat_id: b }, b],
    ]) {
      expect((await server.admin.patch(`${base}/${id}`, { config: given })).status).toBe(200);
      const stored = (await own.get(base)).body.find((channel) => channel.id === id);
      expect(stored.config).toEqual({ bot_token: "***", channel_id });
    }
  }
});

test("sending stops at the budget, which like approvals is not the agent's to set or lift", async () => {
  const { server, workspace, channel, texts } = await startChatting(telegramDriver);
  const approving = { config: { chat_id: "5", approvals: "True" }, allowed_users: ["1"] };
  expect((await workspace.patch(channel.path, approving)).status).toBe(403);
  await server.admin.patch(channel.path, { channel_budget: 2 });
  expect((await workspace.patch(channel.path, { channel_budget: null })).status).toBe(403);
  expect((await workspace.delete(channel.path)).status).toBe(403);

  const events = await server.admin.socket("/ws");
  const answers = [];
  for (const text of ["a", "b", "c"]) answers.push((await workspace.post(`${channel.path}/send`, { text })).body);
  expect(answers).toEqual([{ status: "sent" }, { status: "sent" }, { error: "channel budget exceeded" }]);
  expect(texts()).toEqual(["a", "b"]);
  const { payload } = await events.next(({ event }) => event === "CHANNEL_MESSAGE");
  expect(payload).toEqual({ channel_id: channel.id, channel_type: "telegram", direction: "outbound" });
});

test("a send is tried again three times after a 429, and no more", async () => {
  const { platform, server, channel, hurry, chats } = await startChatting(telegramDriver);
  async function sendThrough(refusals) {
    let answer = null;
    platform.refuseSends("rate", refusals);
    void server.admin.post(`${channel.path}/send`, { text: "hello" }).then((given) => {
      answer = given;
    });
    return (await hurry(() => answer)).status;
  }
  expect([await sendThrough(3), await sendThrough(4)]).toEqual([200, 500]);
  expect(platform.shown(chats[0])).toHaveLength(1);
});

test("an org's channel goes live at once, a second import refreshes it, and a bad one is skipped", async () => {
  const telegram = startTelegramServer();
  const server = await startPlatform({ TELEGRAM_API_URL: telegram.url });
  const org = (chat) => ({
    ".env": `BOT=${BOT_TOKEN}`,
    "org.yaml": `workspaces:
  - {name: A, channels: [{type: telegram, config: {bot_token: $BOT, chat_id: ${chat}}}]}
  - {name: B, channels: [{type: telegram}]}`,
  });
  const { workspaces, channels_skipped } = (await server.admin.post("/org/import", { files: org(5) })).body;
  expect(workspaces[0].channels).toEqual(["telegram"]);
  expect(channels_skipped).toEqual([{ workspace: "B", type: "telegram", reason: "bot_token is required" }]);
  await until(() => telegram.connections() === 1);

  await server.admin.post("/org/import", { files: org("[5, -6]") });
  const { id } = workspaces[0];
  expect((await server.admin.get(`/workspaces/${id}/channels`)).body).toMatchObject([{ config: { chat_id: "5,-6" } }]);
  const pages = [`/workspaces/${id}/files`, `/workspaces/${id}/files/config.yaml`, `/bundles/export/${id}`];
  const seen = [server.logs, ...(await Promise.all(pages.map(async (path) => (await server.admin.get(path)).body)))];
  expect(JSON.stringify(seen)).not.toContain(BOT_TOKEN);
  expect((await server.admin.get(`/workspaces/${id}/files/.env`)).status).toBe(404);
});

test("an org's ids keep every digit and sign, or the import says why they cannot", async () => {
  const server = await startPlatform();
  const channel = (id, user) =>
    `{"type": "discord", "enabled": false, "config": {"bot_token": "a.b", "channel_id": ${id}}, "allowed_users": [${user}]}`;
  const org = (...ids) => `{"name": "O", "workspaces": [{"name": "A", "channels": [${channel(...ids)}]}]}`;
  const asYaml = async (text) => (await server.admin.post("/org/import", { files: { "org.yaml": text } })).body;

  const asJson = await server.admin.post("/org/import", `{"template": ${org("1234567890123456789", "1")}}`);
  expect([asJson.status, asJson.body.error]).toEqual([400, expect.stringMatching(/channel_id.*put it in quotes/)]);
  const { workspaces } = await asYaml(org("1234567890123456789", "9876543210987654321, -100123, +15550100123"));
  expect((await server.admin.get(`/workspaces/${workspaces[0].id}/channels`)).body).toMatchObject([
    {
      config: { channel_id: "1234567890123456789" },
      allowed_users: ["9876543210987654321", "-100123", "+15550100123"],
    },
  ]);
  expect((await asYaml(org("1", "$ME"))).warnings).toEqual([expect.stringContaining("is not expanded")]);
});

test("the admin MCP server manages channels", async () => {
  const telegram = startTelegramServer();
  const server = await startPlatform({ TELEGRAM_API_URL: telegram.url });
  const workspace_id = await server.create();
  async function call(name, args) {
    const { body } = await server.admin.post("/mcp", {
      id: 1,
      method: "tools/call",
      params: { name, arguments: args },
    });
    return JSON.parse(body.result.content[0].text);
  }

  expect((await call("list_channel_adapters", {})).map(({ type }) => type)).toEqual([
    "discord",
    "slack",
    "telegram",
    "whatsapp",
  ]);
  const { id } = await call("add_channel", { workspace_id, channel_type: "telegram", config: CONFIG });
  const ids = { workspace_id, channel_id: id };
  await call("update_channel", { ...ids, allowed_users: ["7"] });
  await call("send_channel_message", { ...ids, text: "hello" });
  await call("test_channel", ids);
  expect(telegram.shown(5)).toHaveLength(2);
  expect(await call("list_channels", { workspace_id })).toMatchObject([{ id, allowed_users: ["7"], enabled: true }]);
  expect(await call("remove_channel", ids)).toEqual({ status: "deleted" });
  await until(() => telegram.connections() === 0);
});

test("a server whose only secrets are a channel's refuses another encryption key", async () => {
  const server = await startPlatform({ SECRETS_ENCRYPTION_KEY: "a".repeat(32) });
  await addChannel(server, await server.create(), { type: "telegram", config: CONFIG });
  await server.stop();
  const again = startPlatform({ SECRETS_ENCRYPTION_KEY: "b".repeat(32) }, { storage: server.storage });
  await expect(again).rejects.toThrow("give the original key");
});
