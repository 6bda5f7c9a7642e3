import { expect, test } from "bun:test";
import { readMessage } from "./discord/payloads.ts";
import { readPayload } from "./slack/payloads.ts";

const noted = expect.stringMatching(/^look\n\n\[A file came with this message/);

test("what a person writes in Slack arrives with a file or from a thread, and a bare file does not", () => {
  const event = { type: "message", channel: "C1", user: "U1", ts: "1.1", text: "look" };
  const texts = (more) => readPayload("events_api", { event: { ...event, ...more } }).map(({ text }) => text);
  const files = [{ name: "plan.pdf" }];
  expect(texts({ subtype: "file_share", files })).toEqual([noted]);
  expect(texts({ type: "app_mention", files })).toEqual([noted]);
  expect(texts({ subtype: "thread_broadcast", thread_ts: "0.1" })).toEqual(["look"]);
  expect(texts({ subtype: "file_share", files, text: "" })).toEqual([]);
  expect(texts({ subtype: "file_share", files, bot_id: "B1" })).toEqual([]);
});

test("an agent is told of a Discord message's attachment", () => {
  const message = { id: "1", type: 0, author: { id: "2", username: "u" }, channel_id: "3", content: "look" };
  expect(readMessage({ ...message, attachments: [{ filename: "plan.pdf" }] }).text).toEqual(noted);
  expect(readMessage({ ...message, attachments: [] }).text).toBe("look");
});
