import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../../../../test/support/cleanup.ts";
import { createLog } from "../../../log.ts";
import { createMoveIn } from "../move-in.ts";
import { wholeVolume } from "./whole-volume.ts";

const contentsOf = (folder) =>
  Object.fromEntries(fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name), "utf8")]));

function setUp() {
  const [root, volume] = [tempDir(), tempDir()];
  const folder = join(root, "id", "workspace");
  fs.mkdirSync(folder, { recursive: true });
  const files = { a: "a".repeat(2_500_000), b: "b" };
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
  const moveIn = createMoveIn(root, new AbortController().signal, createLog({ level: "error", format: "text" }));
  function run(answers = Infinity) {
    const handlers = wholeVolume(volume);
    const ask = async (name, params) => (answers-- > 0 ? handlers[name](params) : Promise.reject(new Error("cut")));
    return moveIn.run("id", { ask });
  }
  const isReadable = () => wholeVolume(volume).open_reading({ path: "workspace", mayBeFilling: true });
  return { folder, volume, files, run, isReadable };
}

test.each([1, 2, 4])("a move that is cut short after %d answers loses nothing, and is done again", async (answers) => {
  const { folder, volume, files, run, isReadable } = setUp();
  await expect(run(answers)).rejects.toThrow("cut");
  expect([contentsOf(folder), isReadable()]).toEqual([files, false]);
  await run();
  expect([contentsOf(volume), isReadable(), fs.readdirSync(join(folder, ".."))]).toEqual([files, true, []]);
});

test("files that had all arrived are put in place, but not over others", async () => {
  const { folder, volume, files, run, isReadable } = setUp();
  fs.cpSync(folder, join(volume, ".molecule-arrived"), { recursive: true });
  fs.writeFileSync(join(volume, "b"), "newer");
  expect(isReadable()).toBe(false);
  await run();
  expect([contentsOf(volume), contentsOf(folder)]).toEqual([{ ...files, b: "newer" }, files]);
});

test.each(["", ".."])("a link in the place of the folder, or of the one at %p, is not followed", async (step) => {
  const { folder, volume, files, run } = setUp();
  const [link, outside] = [join(folder, step), join(tempDir(), "outside")];
  fs.renameSync(link, outside);
  fs.symlinkSync(outside, link);
  await run();
  expect([contentsOf(volume), contentsOf(folder)]).toEqual([{}, files]);
});
