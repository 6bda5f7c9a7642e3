import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../../test/support/seeded.ts";
import { DISCORD_MARKDOWN } from "../discord/markdown.ts";
import { MRKDWN } from "../slack/mrkdwn.ts";
import { WHATSAPP_TEXT } from "../whatsapp/format.ts";
import { splitMarkdown } from "./split.ts";

const SCRAPS = [
  ...[
    "*",
    "**",
    "_",
    "~~",
    "`",
    "``",
    "```",
    "\n```\n",
    "\n",
    "\n\n",
    "\n> ",
    "\n- ",
    " ",
    "\\",
    "|",
    "&lt;",
    "<",
    ">",
  ],
  ...[
    "<!here>",
    "<@U1>",
    "[",
    "](https://e.test/><!here>)",
    "](https://e.test)",
    "https://e.test/a_b",
    "word",
    "🙂",
    "$&",
  ],
];
const markdown = fc.array(fc.constantFrom(...SCRAPS), { maxLength: 60, size: "max" }).map((scraps) => scraps.join(""));

test.each([
  ["Slack", MRKDWN],
  ["Discord", DISCORD_MARKDOWN],
  ["WhatsApp", WHATSAPP_TEXT],
])("any text becomes messages for %s that fit, are not blank, and close their code blocks", async (_, format) => {
  const property = fc.property(markdown, (text) => {
    for (const piece of splitMarkdown(text, { ...format, limit: 100 })) {
      expect(piece.length).toBeLessThanOrEqual(100);
      expect(piece.trim() !== "" && piece.isWellFormed()).toBe(true);
      expect(piece.split("```").length % 2).toBe(1);
    }
  });
  await fc.assert(property, seeded(300));
});

test("in Slack, no text opens a bracket but a web link's", async () => {
  const property = fc.property(markdown, (text) => {
    expect(splitMarkdown(text, MRKDWN).join("\n")).not.toMatch(/<(?!https?:\/\/)/);
  });
  await fc.assert(property, seeded(300));
});
