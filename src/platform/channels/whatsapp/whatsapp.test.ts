import { expect, test } from "bun:test";
import { linkChat, refusalsOf } from "../../../../test/support/linked-chat.ts";
import { startPlatform } from "../../../../test/support/platform.ts";
import { until } from "../../../../test/support/wait.ts";
import { startWhatsAppServer } from "../../../../test/support/whatsapp-server.ts";
import { splitMarkdown } from "../markdown/split.ts";
import { WHATSAPP_TEXT } from "./format.ts";

const PHONE = "15550100123";

async function start() {
  const whatsapp = startWhatsAppServer();
  const server = await startPlatform({ WHATSAPP_API_URL: whatsapp.url });
  const number = whatsapp.addNumber();
  const deliver = async (...changes) =>
    (await fetch(`${server.url}/webhooks/whatsapp`, number.request(...changes))).json();
  return { whatsapp, server, number, deliver };
}

test.each([
  ["# Plan\n\n**bold**, *italic*, ~~gone~~, a & <b>", "*Plan*\n\n*bold*, _italic_, ~gone~, a & <b>"],
  ["[the docs](https://example.com/a_b)", "the docs (https://example.com/a_b)"],
  ["```python\nprint(1)\n```", "```\nprint(1)\n```"],
])("%j is written in WhatsApp's format", (markdown, expected) => {
  expect(splitMarkdown(markdown, WHATSAPP_TEXT)).toEqual([expected]);
});

test("a config that cannot work is refused with its cause", async () => {
  const { server, number } = await start();
  const changes = [
    { app_secret: "" },
    { phone_number_id: "+1 555" },
    { access_token: "a\nb" },
    { chat_id: "0171 555" },
    { chat_id: "," },
  ];
  const configs = changes.map((change) => ({ ...number.config, ...change }));
  expect(await refusalsOf(server, "whatsapp", configs)).toEqual(
    ["app_secret", "phone_number_id", "access_token", "country code", "country code"].map((words) =>
      expect.stringContaining(words),
    ),
  );
});

test("Meta's check of the address is answered only with the verify token", async () => {
  const { server, number } = await start();
  await linkChat(server, "whatsapp", number.config);
  const check = (mode, token) =>
    server.anonymous.get(`/webhooks/whatsapp?hub.mode=${mode}&hub.verify_token=${token}&hub.challenge=1158`);
  expect(await check("subscribe", number.verifyToken)).toMatchObject({ status: 200, body: "1158" });
  expect((await check("subscribe", "wrong")).status).toBe(403);
  expect((await check("unsubscribe", number.verifyToken)).status).toBe(403);
});

test("one request for two numbers of an app reaches each number's own agent", async () => {
  const { whatsapp, server, number, deliver } = await start();
  const second = whatsapp.addNumber({ appSecret: number.appSecret });
  const open = await linkChat(server, "whatsapp", number.config);
  const closed = await linkChat(server, "whatsapp", { ...second.config, chat_id: "+1 (555) 010-0123" });

  const image = number.message(PHONE, "", { type: "image", text: undefined });
  expect(await deliver(number.status(PHONE, "read"), image)).toEqual({ status: "ignored" });
  expect(await deliver(second.message("15550100999", "a stranger"))).toEqual({ status: "no_channel" });
  await deliver(number.message("US.1349120865", "no number"), second.message(PHONE, "listed"));

  await until(() => whatsapp.messages.length === 2);
  expect(whatsapp.messages.map(({ number, to, text }) => [number.id, to, text]).sort()).toEqual([
    [number.id, "US.1349120865", "echo: no number"],
    [second.id, PHONE, "echo: listed"],
  ]);
  expect([open.heard(), closed.heard()]).toEqual([["no number"], ["listed"]]);
});

test("an allowed number may be written with a plus and spaces, and a caption counts as text", async () => {
  const { whatsapp, server, number, deliver } = await start();
  const chat = await linkChat(server, "whatsapp", number.config);
  await chat.change({ allowed_users: ["+1 (555) 010-0123"] });
  expect(await deliver(number.message("15550100999", "a stranger"))).toEqual({ status: "ignored" });
  await deliver(number.message(PHONE, "", { type: "image", text: undefined, image: { caption: "look" } }));
  await until(() => whatsapp.messages.length === 1);
  expect(chat.heard()).toEqual([expect.stringMatching(/^look\n\n\[A file came/)]);
});

test("the person sees that the agent is typing", async () => {
  const { whatsapp, server, number, deliver } = await start();
  const respond = () => until(() => whatsapp.typing.length > 0).then(() => "done");
  await linkChat(server, "whatsapp", number.config, { respond });
  await deliver(number.message(PHONE, "think", { id: "wamid.1" }));
  await until(() => whatsapp.messages.length === 1);
  expect(whatsapp.typing).toEqual(["wamid.1"]);
});

test("the 24-hour window and a token that Meta quotes are told in our own words", async () => {
  const { whatsapp, server, number } = await start();
  const chat = await linkChat(server, "whatsapp", { ...number.config, chat_id: PHONE });
  whatsapp.refuseSends("chat");
  expect((await chat.send("news")).body.detail).toContain("within 24 hours");
  await chat.change({ config: { ...number.config, chat_id: PHONE, access_token: "mistyped-token" } });
  expect((await chat.send("news")).body.detail).toBe("WhatsApp rejected access_token: it is wrong or has expired");
  expect(whatsapp.messages).toEqual([]);
});
