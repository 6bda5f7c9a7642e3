import { expect, test } from "bun:test";
import { joinAs, linkAs, rpcReply, textOf } from "./support/agents.ts";
import { addChannel, startChatting, textIn } from "./support/channels.ts";
import { untilState } from "./support/client.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { until } from "./support/wait.ts";

const DAY_MS = 86_400_000;
const never = () => new Promise(() => {});

/** Another workspace on the same bot, in a chat of its own. */
async function alsoOn({ platform, server }, workspace, chat) {
  const channel = await addChannel(server, workspace.id, { type: "telegram", config: platform.config([chat]) });
  await channel.untilState("listening");
}

test("a failure is one sentence with its cause and no secret, and an empty answer is not sent", async () => {
  const answers = {
    fail: () => ({ error: { message: `key sk-ant-${"a1".repeat(20)} is *wrong*\n  at stack (x.js:1)` } }),
    empty: (envelope) => rpcReply(envelope, ""),
    hang: never,
  };
  const respond = (envelope) => answers[textIn(envelope)]?.(envelope) ?? "";
  const { server, workspace, say, untilShown, asked, skip } = await startChatting(telegramDriver, { respond });
  for (const text of ["fail", "empty", "hang"]) say(text);
  await until(() => asked().length === 3);
  await skip(300_000);
  await untilShown(2);
  await server.admin.post(`/workspaces/${workspace.id}/pause`);
  say("paused");

  expect(await untilShown(3)).toEqual([
    expect.stringMatching(/^The agent could not answer: key \[REDACTED:\w+\] is \*wrong\*\.$/),
    "The agent could not answer: it took longer than 300 seconds.",
    expect.stringMatching(/^The agent could not answer: workspace is paused/),
  ]);
});

test("a linked agent keeps nothing across /reset, even of a task that ends after it, and /cancel reaches its team", async () => {
  const chatting = await startChatting(telegramDriver);
  const { server, say, untilShown } = chatting;
  const lead = await server.workspace();
  const member = await server.workspace({ parent_id: lead.id });
  const [link, memberLink] = [await linkAs(lead), await linkAs(member)];
  await alsoOn(chatting, lead, "77");

  for (const text of ["the password is swordfish", "/reset", "what is it?"]) say(text, { chat: "77" });
  await untilShown(1, "77");
  link.answer(await link.nextTask(), "noted: swordfish");
  const task = await link.nextTask();
  expect(textOf(task)).toBe("what is it?");
  expect(JSON.stringify(task)).not.toContain("swordfish");

  await link.delegate(task, member, "find out");
  const delegated = await memberLink.nextTask();
  say("/cancel", { chat: "77" });
  for (const { id } of [task, delegated]) await untilState(server, id, "canceled");
});

test("a poll agent gets every message without answering, and a late answer still reaches the chat", async () => {
  const chatting = await startChatting(telegramDriver);
  const { server, say, untilShown } = chatting;
  const poller = await joinAs(server);
  await alsoOn(chatting, poller, "77");
  for (const text of ["one", "two"]) say(text, { chat: "77" });
  const second = await until(async () =>
    (await server.admin.get("/tasks")).body.tasks.find((t) => t.message === "two"),
  );
  expect((await poller.post(`/tasks/${second.id}/reply`, { text: "got two" })).status).toBe(200);
  expect(await untilShown(1, "77")).toEqual(["got two"]);
});

test("a chat that floods a busy agent is told so past 100 waiting messages", async () => {
  const { say, untilShown, asked } = await startChatting(telegramDriver, { respond: never });
  for (let sent = 0; sent < 102; sent++) say(`message ${sent}`);
  expect(await untilShown(1)).toEqual([expect.stringContaining("100 messages of this chat already wait")]);
  await until(() => asked().length === 1);
});

test("history keeps ten messages for a day, finished rows go, and so does the channel of a removed workspace", async () => {
  const { platform, server, workspace, say, untilShown, asked, rows } = await startChatting(telegramDriver);
  for (let sent = 1; sent <= 7; sent++) say(`m${sent}`);
  await untilShown(7);
  expect(asked()[6].metadata.history.map(({ parts }) => parts[0].text)).toEqual(
    [2, 3, 4, 5, 6].flatMap((n) => [`m${n}`, `echo: m${n}`]),
  );
  server.clock.advance(DAY_MS);
  await workspace.beat();
  say("next day");
  await untilShown(8);
  expect(asked()[7].metadata.history).toEqual([]);
  expect(asked()[7].message.contextId).not.toBe(asked()[6].message.contextId);

  const tables = ["channel_chats", "channel_inbox", "channel_outbox", "channel_cursors", "channel_sightings"];
  const counts = () => Promise.all(tables.map(async (table) => (await rows(table)).length));
  await until(async () => (await counts()).join() === "1,8,0,1,1");
  server.clock.advance(8 * DAY_MS);
  await server.app.loops.tick("pruning");
  expect(await counts()).toEqual([0, 0, 0, 0, 0]);

  await server.admin.delete(`/workspaces/${workspace.id}`);
  await until(async () => platform.connections() === 0 && (await rows("workspace_channels")).length === 0);
});
