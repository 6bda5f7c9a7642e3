import { expect, test } from "bun:test";
import { mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../../test/support/cleanup.ts";
import { pinTo } from "./pinned.ts";

test.skipIf(process.platform !== "linux")("a folder that becomes a link after the check leads nowhere else", () => {
  const [dir, outside] = [tempDir(), tempDir()];
  mkdirSync(join(dir, "notes"));
  writeFileSync(join(dir, "notes/a"), "own");
  writeFileSync(join(outside, "a"), "not its own");
  const at = pinTo(dir, "/workspace");
  const read = at("notes/a", (path) => {
    renameSync(join(dir, "notes"), join(dir, "moved"));
    symlinkSync(outside, join(dir, "notes"));
    return readFileSync(path, "utf8");
  });
  expect(read).toBe("own");
  expect(() => at("notes/a", readFileSync)).toThrow("leads out of /workspace");
  expect(() => at("none/a", readFileSync)).toThrow("/workspace/none/a does not exist");
});
