import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";

const ROOT = join(import.meta.dir, "..");
const KEY = ["mol_pk_live", "0123456789abcdef".repeat(2)].join("_");

function repository() {
  const cwd = tempDir();
  const env = { PATH: process.env.PATH, HOME: tempDir(), GIT_CONFIG_NOSYSTEM: "1" };
  function run(...command) {
    const { exitCode, stderr } = Bun.spawnSync(command, { cwd, env });
    return { code: exitCode, stderr: stderr.toString() };
  }
  const settings = [`core.hooksPath=${join(ROOT, ".githooks")}`, "user.name=Test", "user.email=test@example.com"];
  const git = (...args) => run("git", ...settings.flatMap((setting) => ["-c", setting]), ...args);
  git("init");
  return { git, run, write: (name, content) => writeFileSync(join(cwd, name), content) };
}

test("the hook refuses a staged key, says where without showing it, and lets the mended commit through", () => {
  const { git, write } = repository();
  write("deploy notes.txt", `first\nKEY=${KEY}\n`);
  git("add", ".");
  write(
    "deploy notes.txt",
    `Keys look like mol_pk_live_… or mol_pk_live_${"x".repeat(32)}; ours starts ${KEY.slice(0, 16)}.`,
  );

  const refused = git("commit", "-m", "Add notes");
  expect(refused.code).toBe(1);
  expect(refused.stderr).toContain("deploy notes.txt:2:");
  expect(refused.stderr).not.toContain(KEY);
  git("add", ".");
  expect(git("commit", "-m", "Add notes")).toEqual({ code: 0, stderr: "" });
});

test("a scan of the tree finds keys in UTF-16 and other services' tokens, but not in ignored files", () => {
  const { run, write } = repository();
  write("windows.env", Buffer.from(`\ufeffA=1\r\nB=${KEY}\r\n`, "utf16le"));
  write("stripe.json", JSON.stringify({ key: ["sk", "live", "a1".repeat(12)].join("_") }));
  write(".gitignore", "local.env");
  write("local.env", KEY);

  const { code, stderr } = run(process.execPath, join(ROOT, "scripts/scan-secrets.ts"));
  expect(code).toBe(1);
  expect(stderr.match(/^\S+:\d+/gm)).toEqual(["stripe.json:1", "windows.env:2"]);
});
