import { describe, expect, test } from "bun:test";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { tempDir } from "../../../test/support/cleanup.ts";
import { seeded, writableAsYaml } from "../../../test/support/seeded.ts";
import { Refusal } from "../errors.ts";
import { diskSource } from "./disk-source.ts";
import { parseDotenv } from "./dotenv.ts";
import { packedSource, packFiles, resolveInside } from "./source.ts";
import { decodeText } from "./text.ts";
import { parseYaml } from "./yaml.ts";

describe("text", () => {
  const clean = "name: Zoë 研究员 🧪\nrole: b\n";
  test.each([
    ["a byte-order mark", Buffer.from(`\uFEFF${clean}`)],
    ["CRLF", Buffer.from(clean.replaceAll("\n", "\r\n"))],
    ["CR", Buffer.from(clean.replaceAll("\n", "\r"))],
    ["UTF-16 LE", Buffer.from(`\uFEFF${clean}`, "utf16le")],
    ["UTF-16 BE", Buffer.from(`\uFEFF${clean}`, "utf16le").swap16()],
    ["UTF-16 without a mark", Buffer.from(clean, "utf16le")],
    ["a mark on each line", Buffer.from(clean.replace(/^(?=.)/gm, "\uFEFF"))],
    ["Ctrl-Z at the end", Buffer.from(`${clean}\x1a`)],
  ])("a file with %s reads as the clean one", (_, bytes) => expect(decodeText(bytes, "f")).toBe(clean));

  test("a legacy code page is refused with its line", () => {
    expect(() => decodeText(Buffer.from("a\r\nb\r\nZoë", "latin1"), "org.yaml")).toThrow(
      "org.yaml, line 3: a character is not valid UTF-8; save the file as UTF-8",
    );
  });

  test("UTF-32 and binary data are refused", () => {
    expect(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]), "f")).toThrow("UTF-32");
    expect(() => decodeText(Buffer.from("PK\n\0\0"), "f")).toThrow("f, line 2: this is not text");
  });
});

describe(".env", () => {
  const read = (text) => Object.fromEntries(parseDotenv(text, ".env"));
  test.each([
    ["  export KEY = a=b  ", { KEY: "a=b" }],
    ["KEY=a # why", { KEY: "a" }],
    ["KEY=a#b", { KEY: "a#b" }],
    ['KEY="a # b" # "why"', { KEY: "a # b" }],
    ["KEY='\"$HOME\\n\"'", { KEY: '"$HOME\\n"' }],
    ['KEY="{"a": "b"}"', { KEY: '{"a": "b"}' }],
    ['KEY="one\n two"\nNEXT=1', { KEY: "one\n two", NEXT: "1" }],
    ['# note\n\nA=\nB=""\nC= # none', {}],
    ["CHAT=-1001234567890123456789", { CHAT: "-1001234567890123456789" }],
    ["A=1\nA=2", { A: "2" }],
  ])("%j", (text, pairs) => expect(read(text)).toEqual(pairs));

  test.each([
    ["A=1\nsk-secret", ".env, line 2: expected NAME=value"],
    ['A=1\nB="sk-secret\nC=2', ".env, line 2: the quote around the value of B is not closed"],
    ['B="sk-secret\nC="2"', ".env, line 1: the quote around the value of B is not closed"],
    ["A=“sk-secret”", ".env, line 1: the value of A is in curly quotes"],
  ])("%j is refused without quoting the value", (text, message) => {
    expect(() => read(text)).toThrow(message);
    expect(() => read(text)).not.toThrow("sk-secret");
  });
});

describe("YAML", () => {
  test.each([
    ["%YAML 1.1\n---\na: No\n...\n", { a: "No" }],
    ["---\na: 1\n---\n# nothing more\n", { a: 1 }],
    ["id: -1001234567890123456789\nzip: 007\nn: 1.5", { id: "-1001234567890123456789", zip: "007", n: 1.5 }],
    ["b: &b {x: 1, y: 2}\nc: {y: 3, <<: *b}", { b: { x: 1, y: 2 }, c: { x: 1, y: 3 } }],
    ["c: {<<: [{x: 1}, {x: 2, y: 2}]}", { c: { x: 1, y: 2 } }],
    ["# only a comment", null],
  ])("%j", (text, value) => expect(parseYaml(text, "f")).toEqual(value));

  const bomb = Array.from({ length: 12 }, (_, n) => `a${n + 1}: &a${n + 1} [${`*a${n},`.repeat(9)}]`).join("\n");
  test.each([
    ["a tab", "a:\n\tb: 1", "f, line 2: a tab is used to indent"],
    ["a no-break space", "a:\n\u00a0\u00a0b: 1", "f, line 2: a no-break or wide space"],
    ["a no-break space after a key", "a:\u00a01\nb: 2", "f, line 1: a no-break or wide space"],
    ["a code fence", "```yaml\na: 1\n```", "f, line 1: this is a Markdown code fence"],
    ["a repeated key", "a: 1\nb: 2\na: 3", 'f, line 3: the key "a" is given twice'],
    ["a second document", "a: 1\n---\nb: 2", "f, line 3: a second document"],
    ["a colon in a value", "a: 1\nrole: Lead: research", 'f, line 2: a value holds ": "'],
    ["an alias to itself", "a: &a [*a]", "f, line 1: *a names no finished anchor"],
    ["an unknown tag", "a: 1\nb: !include c.yaml", "f, line 2: !include is not a known tag"],
    ["an escaped NUL", 'a: "\\0"', "f, line 1: an escape gives a NUL"],
    ["half a surrogate pair", 'a: "\\ud83d"', "half a surrogate pair"],
    ["an alias bomb", `a0: &a0 x\n${bomb}`, "f, line 8: with aliases and includes written out"],
    ["a long text aliased often", `a: &a ${"x".repeat(10_000)}\nb: [${"*a,".repeat(100)}]`, "aliases add more than"],
    ["deep brackets", "[".repeat(1_000_000), "f, line 1: nested more than 256 levels"],
  ])("%s is refused with file and cause", (_, text, message) => expect(() => parseYaml(text, "f")).toThrow(message));

  test("a key called __proto__ is only a key", () => {
    expect(Object.keys(parseYaml("__proto__: {admin: true}", "f"))).toEqual(["__proto__"]);
  });

  test("any text survives being written and read", async () => {
    const text = fc.string({ unit: fc.constantFrom(..."aN0o1 \t\n:#-'\"\\!&*|>%é🧪~") });
    const survives = (value) => expect(parseYaml(stringify({ value }), "f")).toEqual({ value });
    await fc.assert(fc.property(text.filter(writableAsYaml), survives), seeded(500));
  });

  test("any input gives a value or a refusal with a line", async () => {
    const pieces = [
      "a",
      ": ",
      "- ",
      "\n",
      "  ",
      "[",
      "]",
      "{",
      "}",
      "&x ",
      "*x",
      "<<",
      "? ",
      "|",
      '"',
      "---",
      "!!set ",
    ];
    const settles = (parts) => {
      try {
        parseYaml(parts.join(""), "f");
      } catch (error) {
        expect(error).toBeInstanceOf(Refusal);
        expect(error.message).toMatch(/^f, line [1-9]/);
      }
    };
    await fc.assert(fc.property(fc.array(fc.constantFrom(...pieces)), settles), seeded(2000));
  });
});

describe("folders", () => {
  function folder() {
    const around = tempDir();
    const root = join(around, "org");
    mkdirSync(join(root, "lead/.git"), { recursive: true });
    mkdirSync(join(around, "org-private"));
    writeFileSync(join(around, "org-private/key"), "private");
    writeFileSync(join(root, "lead/.git/HEAD"), "clutter");
    writeFileSync(join(root, "shared.md"), "shared");
    return root;
  }

  test.each([
    ["teams", "../lead/./a.md", "lead/a.md"],
    ["", "lead\\a.md", "lead/a.md"],
    ["", "./lead/", "lead"],
    ["lead", "..", ""],
  ])("from %j, %j is %j", (from, path, resolved) => expect(resolveInside(from, path)).toBe(resolved));

  test.each(["../../x", "a/../../../x", "..\\..\\x", "/x", "C:\\x"])("from a subfolder, %j is refused", (path) => {
    expect(() => resolveInside("teams", path)).toThrow(/outside the folder|must be relative/);
  });

  test("a link is followed inside the folder, and clutter is left out", () => {
    const root = folder();
    symlinkSync("../shared.md", join(root, "lead/rules.md"));
    writeFileSync(join(root, "lead/cafe\u0301.md"), "decomposed");
    const source = diskSource(root);
    expect(source.list("lead")).toEqual(["café.md", "rules.md"]);
    expect(source.read("lead/rules.md").toString()).toBe("shared");
    expect(source.read("lead/café.md").toString()).toBe("decomposed");
    expect([...source.used.keys()]).toEqual(["lead/rules.md", "lead/café.md"]);
  });

  test("a link that leaves the folder, or loops, is refused", () => {
    const root = folder();
    symlinkSync("../org-private", join(root, "out"));
    symlinkSync(".", join(root, "lead/again"));
    const source = diskSource(root);
    expect(() => source.read("out/key")).toThrow("out/key is a link that leads outside the folder");
    expect(() => source.list("out")).toThrow("leads outside the folder");
    expect(() => source.list("lead")).toThrow("lead/again is a link to a folder that contains it");
  });

  test("every byte survives packing", () => {
    const contents = new Map([
      ["a/bom.md", Buffer.from("\uFEFFx\r\n")],
      ["a/b/wide.md", Buffer.from("x", "utf16le")],
      ["a.png", Buffer.from([0x89, 0xff])],
      ["a0/other.md", Buffer.from("")],
    ]);
    const source = packedSource(JSON.parse(JSON.stringify(packFiles(contents))));
    for (const [path, bytes] of contents) expect(Buffer.from(source.read(path))).toEqual(bytes);
    expect(source.list("a")).toEqual(["b/wide.md", "bom.md"]);
  });
});
