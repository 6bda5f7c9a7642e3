import { expect, test } from "bun:test";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { serveBinary } from "./support/binary.ts";
import { addChannel } from "./support/channels.ts";
import { canCluster, startPair } from "./support/cluster.ts";
import { startModelServer } from "./support/model-server.ts";
import { telegramDriver } from "./support/telegram-driver.ts";
import { until } from "./support/wait.ts";

test("a reply arrives once though the server is killed before the answer, and again between its pieces", async () => {
  const telegram = telegramDriver.start();
  const pieces = ["a", "b", "c"].map((letter) => letter.repeat(3000));
  const answers = [new Promise(() => {}), pieces.join("\n\n"), "bye"];
  const model = startModelServer(() => answers.shift());
  const server = await serveBinary({ ...model.env("openai"), ...telegram.env });
  await addChannel(server, await server.create(), { type: "telegram", config: telegram.config(["5"]) });
  const texts = () => telegram.shown("5").map(({ text }) => text);

  telegram.say({ chat: "5", text: "question" });
  await until(() => model.requests.length === 1 && telegram.pending().length === 0);
  await server.kill();
  telegram.refuseSends("rate", 1, 1);
  await server.start();
  await until(() => telegram.calls("sendMessage").length === 2);
  await server.kill();
  telegram.say({ chat: "5", text: "while it was down" });
  await server.start();

  await until(() => texts().includes("bye"));
  expect(texts()).toEqual([...pieces, "bye"]);
  expect((await server.admin.get("/tasks?source=channel:telegram")).body.tasks).toHaveLength(2);
}, 60_000);

test.skipIf(!canCluster)(
  "of two servers one polls and sends, either takes edits, and the other takes over",
  async () => {
    const telegram = telegramDriver.start();
    const [first, second] = await startPair(telegram.env);
    const workspace = await joinAs(second, { url: startPushAgent().url });
    const channel = await addChannel(second, workspace.id, { type: "telegram", config: telegram.config(["5"]) });
    await channel.untilState("listening");
    const texts = () => telegram.shown("5").map(({ text }) => text);

    telegram.say({ chat: "5", text: "one" });
    await until(() => texts().length === 1);
    expect(telegram.calls("deleteWebhook")).toHaveLength(1);
    await first.stop();
    telegram.say({ chat: "5", text: "two" });
    await until(() => texts().length === 2);
    expect([texts(), telegram.state.conflicts]).toEqual([["echo: one", "echo: two"], 0]);
  },
  30_000,
);
