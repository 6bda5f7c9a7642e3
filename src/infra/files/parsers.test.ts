import { expect, test } from "bun:test";
import { posix } from "node:path";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { madeOf, savedAnyWay, seeded, writableAsYaml } from "../../../test/support/seeded.ts";
import { Refusal } from "../errors.ts";
import { safeRelativePath } from "../paths.ts";
import { parseDotenv } from "./dotenv.ts";
import { orRefusal } from "./fault.ts";
import { readFrontMatter } from "./front-matter.ts";
import { resolveInside } from "./source.ts";
import { decodeText } from "./text.ts";

test("any bytes give clean text, or a refusal with a line", async () => {
  const byte = fc.constantFrom(0, 10, 13, 26, 97, 0xff, 0xfe, 0xef, 0xbb, 0xbf, 0xd8, 0xdc, 0xc3, 0xa9);
  const settles = (bytes) => {
    const text = orRefusal(() => decodeText(Uint8Array.from(bytes), "f"));
    if (text instanceof Refusal) expect(text.message).toMatch(/^f, line [1-9]/);
    else expect(text.isWellFormed() && !/[\0\r]|^\uFEFF/.test(text)).toBe(true);
  };
  await fc.assert(fc.property(fc.array(byte), settles), seeded(1000));
});

test("a .env file gives its pairs however it is quoted, spaced, commented and saved", async () => {
  const plain = ["a", "0", "=", "$B", "\\n", "é", "🧪", "x#", ":"];
  const value = fc.oneof(
    madeOf(plain, 1).map((text) => [text, text]),
    madeOf([...plain, " ", " #", "'", "\n", "\t"], 1).map((text) => [text, `"${text}"`]),
    madeOf([...plain, " ", " #", '"', "\n"], 1).map((text) => [text, `'${text}'`]),
  );
  const line = fc.tuple(
    fc.constantFrom("", "  ", "export ", "\n", "# it's a note\n"),
    fc.constantFrom("A", "b_2", "export", "__proto__"),
    fc.constantFrom("=", " = "),
    value,
    fc.constantFrom("", " ", " # why", '\t# it\'s "so"'),
  );
  const reads = (lines, save) => {
    const text = lines
      .map(([lead, key, sign, [, written], tail]) => `${lead}${key}${sign}${written}${tail}\n`)
      .join("");
    const wanted = new Map(lines.map(([, key, , [meant]]) => [key, meant]));
    expect(parseDotenv(decodeText(save(text), ".env"), ".env")).toEqual(wanted);
  };
  await fc.assert(fc.property(fc.array(line, { maxLength: 4 }), savedAnyWay, reads), seeded(500));
});

test("any text as .env gives pairs, or a refusal with a line of the file that quotes no value", async () => {
  const text = madeOf(["A", "=", "\n", " ", '"', "'", "#", "export ", "“", "\u2028", "!secret!"]);
  const settles = (written) => {
    const pairs = orRefusal(() => parseDotenv(written, "f"));
    if (!(pairs instanceof Refusal)) return void expect([...pairs.values()]).not.toContain("");
    expect(Number(/^f, line (\d+): /.exec(pairs.message)[1])).toBeLessThanOrEqual(written.split("\n").length);
    expect(pairs.message).not.toContain("secret");
  };
  await fc.assert(fc.property(text, settles), seeded(1000));
});

test("front matter gives its keys and its body however the file is saved", async () => {
  const text = madeOf(["a", " ", ": ", "#", "\n", "---", "...", '"', "*", "- ", "🧪", "007"]).filter(writableAsYaml);
  const reads = (name, description, body, save) => {
    const file = `---\n${stringify({ Name: name, description })}---\n${body}`;
    const keys = new Map(Object.entries({ name, description }));
    expect(readFrontMatter(decodeText(save(file), "f"), "f")).toEqual({ keys, body: body.trim() });
  };
  await fc.assert(fc.property(text, text, text, savedAnyWay, reads), seeded(300));
});

test("any text as front matter keeps its body, and a problem names a line", async () => {
  const rest = madeOf(["---\n", "...", "\n", "name: ", "description: ", "runtime: ", "*", "a", ": ", "[", '"', "\t"]);
  const settles = (written) => {
    const { keys, body, problem } = readFrontMatter(`---\n${written}\nthe body`, "f");
    expect(body).toEndWith("the body");
    if (problem) expect([problem, keys.size]).toEqual([expect.stringMatching(/^f, line [1-9]/), 0]);
  };
  await fc.assert(fc.property(rest, settles), seeded(500));
});

const path = madeOf(["a", "/", "\\", "..", ".", "./", "../", "C:", " ", "\0", "\n", "%2e", "．", "e\u0301"]);

test.each([
  ["safeRelativePath", safeRelativePath],
  ["resolveInside", (written) => resolveInside("a/b", written) || "itself"],
])("what %s lets through stays inside the folder, and is in normal form", async (_, guard) => {
  const holds = (written) => {
    const passed = orRefusal(() => guard(written));
    if (passed instanceof Refusal) return;
    expect(posix.resolve("/folder", passed)).toBe(`/folder/${passed}`);
    expect(passed).not.toMatch(/[\\\p{Cc}]/u);
    expect(safeRelativePath(passed)).toBe(passed);
  };
  await fc.assert(fc.property(path, holds), seeded(2000));
});
