import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { seeded } from "../../../../test/support/seeded.ts";
import { parseTelegramHtml } from "../../../../test/support/telegram-html.ts";
import { TELEGRAM_HTML } from "../telegram/html.ts";
import { sectionsOf } from "./sections.ts";
import { splitMarkdown } from "./split.ts";

const split = (markdown, limit = 4096) => splitMarkdown(markdown, { ...TELEGRAM_HTML, limit });
const shown = (pieces) => pieces.map((piece) => parseTelegramHtml(piece).text);

test.each([
  ["# Title\r\n\r\n**b** *i* ~~s~~ `<c>`", "<b>Title</b>\n\n<b>b</b> <i>i</i> <s>s</s> <code>&lt;c&gt;</code>"],
  ["Name <a@example.com> & <div>", "Name &lt;a@example.com&gt; &amp; &lt;div&gt;"],
  ["a_b_c __init__ 2*3*4 ~5 to ~6", "a_b_c __init__ 2*3*4 ~5 to ~6"],
  ["https://a.test/__x__/b_c and www.b.test", "https://a.test/__x__/b_c and www.b.test"],
  ['[a](https://a.test/?x=1&y="2")', '<a href="https://a.test/?x=1&amp;y=&quot;2&quot;">a</a>'],
  ["[me](tg://user?id=1) ![cat](https://a.test/c.png)", "me (tg://user?id=1) cat: https://a.test/c.png"],
  ["3. a\n   - b\n4. [x] c", "3. a\n   • b\n4. ☑ c"],
  ["> a\n> > b", "<blockquote>a\n\nb</blockquote>"],
  ["| a | bb |\n|-|-|\n| ccc | d |", "<pre>a   | bb\n----|---\nccc | d</pre>"],
  ['```js"x\nnever closed', "<pre>never closed</pre>"],
])("%j is shown as %j", (markdown, html) => {
  expect(split(markdown)).toEqual([html]);
});

test("a cut falls at a paragraph, else a line, else a word, else between graphemes", () => {
  expect(split("one two\n\nthree\nfour five", 20)).toEqual(["one two", "three\nfour five"]);
  expect(split("one two three\nfour five six", 20)).toEqual(["one two three", "four five six"]);
  expect(split("one two three four five six", 20)).toEqual(["one two three four", "five six"]);
  expect(split("🇩🇪🇫🇷🇯🇵", 7)).toEqual(["🇩🇪", "🇫🇷", "🇯🇵"]);
  expect(split("**one two three**", 15)).toEqual(["<b>one two</b>", "<b>three</b>"]);
  expect(split(" \n ")).toEqual([]);
});

test("a code block that fits one message stays whole, and a longer one is opened again with its indentation", () => {
  expect(split("Some words\n\n```\na\n\nb\nc\n```", 24)).toEqual(["Some words", "<pre>a\n\nb\nc</pre>"]);
  expect(split("```\nif a:\n    b\n    c\n```", 22)).toEqual(["<pre>if a:\n    b</pre>", "<pre>    c</pre>"]);
});

test("wherever any text is cut, each piece is valid and within the limit, and nothing is lost", async () => {
  const bits = [
    "word",
    " ",
    "\n",
    "\n\n",
    "**",
    "_",
    "`",
    "\n```\n",
    "\n> ",
    "\n- ",
    "<",
    "&",
    "👩🏽‍🚀",
    "e\u0301",
    "[a](https://a.test)",
  ];
  const text = fc.array(fc.constantFrom(...bits), { maxLength: 150, size: "max" }).map((parts) => parts.join(""));
  const bare = (pieces) => shown(pieces).join("").replace(/\s/g, "");
  const property = fc.property(text, fc.integer({ min: 90, max: 200 }), (markdown, limit) => {
    const pieces = split(markdown, limit);
    expect(pieces.filter((piece) => piece.length > limit)).toEqual([]);
    expect(shown(pieces).filter((piece) => /^\s*$|^(\u0301|\u200d|🏽|🚀)/u.test(piece))).toEqual([]);
    expect(bare(pieces)).toBe(bare(split(markdown, 1e6)));
  });
  await fc.assert(property, seeded(40));
});

test.each([">", "- ", "a*", "a]"])(
  "a flood of %j is shown as written, and the text around it is still formatted",
  (unit) => {
    const flood = `${unit.repeat(30_000)}x`;
    expect(sectionsOf(`${flood}\n\n**after**`).map(({ plain }) => plain)).toEqual([true, false]);
    const pieces = split(`${flood}\n\n**after**`);
    expect(shown(pieces).join("").replace(/\s/g, "")).toBe(`${flood.replaceAll(" ", "")}after`);
    expect(pieces.at(-1)).toEndWith("<b>after</b>");
  },
);
