import { expect, test } from "bun:test";
import { serveBinary } from "./support/binary.ts";
import { CLOSED_SERVICES } from "./support/closed-services.ts";
import { startDiscordServer } from "./support/discord-server.ts";
import { linkChat } from "./support/linked-chat.ts";
import { startSlackServer } from "./support/slack-server.ts";
import { until } from "./support/wait.ts";

test("the executable holds Slack's socket and Discord's gateway, replaces them, and prints no token", async () => {
  const [slack, discord] = [await startSlackServer(), await startDiscordServer({ heartbeatMs: 200 })];
  const [slackApp, discordApp] = [slack.addApp(), discord.addApp()];
  const addresses = { ...CLOSED_SERVICES, SLACK_API_URL: slack.url, DISCORD_API_URL: discord.url };
  const server = await serveBinary({ ...addresses, LOG_LEVEL: "debug" });
  const chats = [
    await linkChat(server, "slack", { bot_token: slackApp.botToken, app_token: slackApp.appToken, channel_id: "C1" }),
    await linkChat(server, "discord", { bot_token: discordApp.token, channel_id: "1" }),
  ];
  for (const chat of chats) await chat.untilState("listening");

  async function exchange(text) {
    slackApp.push("events_api", slackApp.event("C1", text));
    discordApp.dispatch("MESSAGE_CREATE", discordApp.message("1", text));
    await until(() => slack.messages.at(-1)?.text === `echo: ${text}`, "Slack's reply");
    await until(() => discord.messages.at(-1)?.content === `echo: ${text}`, "Discord's reply");
  }
  await exchange("one");
  slack.wire.cut();
  discord.wire.silence();
  await exchange("two");
  await until(() => slack.wire.held() === 1 && discord.wire.held() === 1, "one socket each");

  slackApp.revoke();
  discordApp.revoke();
  for (const chat of chats) expect((await chat.untilState("stopped")).last_error).toContain("rejected bot_token");
  const { code, stdout, stderr } = await server.kill("SIGTERM");
  expect([code, slack.messages.length, discord.messages.length]).toEqual([0, 2, 2]);
  for (const secret of [slackApp.botToken, slackApp.appToken, discordApp.token, "ticket="]) {
    expect(stdout + stderr).not.toContain(secret);
  }
});
