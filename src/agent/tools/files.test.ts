import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../../test/support/cleanup.ts";
import { openWorkingFolder } from "../working-folder.ts";
import { FILE_TOOLS } from "./files.ts";

function setUp() {
  const dir = join(tempDir(), "work");
  // Its path starts with the working folder's, which a check by prefix would fall for.
  const outside = `${dir}-outside`;
  mkdirSync(outside);
  writeFileSync(join(outside, "private.txt"), "private");
  const files = new Map(Object.entries({ "config.yaml": btoa("a: 1"), "skills/x/SKILL.md": "" }));
  const context = { folder: openWorkingFolder(dir), job: { profile: { files } } };
  const [read, write, list] = FILE_TOOLS.map(
    (tool) => (path, more) => Promise.try(tool.run, { path, content: "new", ...more }, context),
  );
  return { dir, outside, read, write, list };
}

test("files are written, listed and read under the names that the model knows", async () => {
  const { read, write, list } = setUp();
  expect(await write("a/b.txt")).toBe("Wrote 3 bytes to /workspace/a/b.txt.");
  expect(await read("/workspace/a/b.txt")).toBe("new");
  expect(await list(".")).toBe("a/");
  expect(await list("/workspace/a/")).toBe("b.txt (3 bytes)");
  expect(await list("/configs")).toBe("config.yaml (4 bytes)\nskills/");
  expect(await read("/configs/config.yaml")).toBe("a: 1");
});

test("no path and no link leads out of the folder", async () => {
  const { dir, outside, read, write, list } = setUp();
  symlinkSync(outside, join(dir, "folder"));
  symlinkSync(join(outside, "private.txt"), join(dir, "file"));
  symlinkSync(join(outside, "absent"), join(dir, "dangling"));
  const direct = [
    join(outside, "private.txt"),
    "../work-outside/private.txt",
    "/workspace/../x",
    "/configs/../x",
    "..\\x",
    "a\0b",
  ];
  for (const path of [
    ...direct,
    "folder",
    "folder/private.txt",
    "folder/new/deep.txt",
    "file",
    "dangling",
    "dangling/x",
  ]) {
    for (const tool of [read, write, list]) await expect(tool(path)).rejects.toThrow(/outside|"\.\."|control|link/);
  }
  expect(readdirSync(outside)).toEqual(["private.txt"]);
  expect(readFileSync(join(outside, "private.txt"), "utf8")).toBe("private");
});

test("a link that stays inside is followed, and a replaced file keeps its mode", async () => {
  const { dir, write } = setUp();
  writeFileSync(join(dir, "run.sh"), "old", { mode: 0o700 });
  symlinkSync("run.sh", join(dir, "link"));
  await write("link");
  expect(readFileSync(join(dir, "run.sh"), "utf8")).toBe("new");
  expect(statSync(join(dir, "run.sh")).mode & 0o777).toBe(0o700);
});

test("errors give the cause, without a path of the host", async () => {
  const { dir, read, write } = setUp();
  await write("a/b.txt");
  writeFileSync(join(dir, "huge"), Buffer.alloc(5 * 2 ** 20 + 1));
  const failure = (attempt) => attempt.catch(({ message }) => message);
  expect(await failure(read("gone"))).toBe("/workspace/gone does not exist");
  expect(await failure(write("a"))).toBe("/workspace/a is a folder");
  expect(await failure(write("a/b.txt/c"))).toBe("/workspace/a/b.txt/c has a file where a folder is needed");
  expect(await failure(read("huge"))).toBe("/workspace/huge is larger than 5 MiB");
});

test("a long file is read in pages that add up to it", async () => {
  const { read, write } = setUp();
  const content = `x${"🎉".repeat(30_000)}`;
  await write("long", { content });
  const [, first, offset] = /^(.*)\n\[.* offset (\d+)\]$/s.exec(await read("long"));
  expect(first + (await read("long", { offset }))).toBe(content);
});
