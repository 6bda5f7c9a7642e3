import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";
import { startToolCompany } from "./support/tool-company.ts";

const runner = (agent) => (language, code) => agent.use("run_code", { language, code });
const MODULE = 'import { readFileSync } from "node:fs"; console.log(await readFileSync("a.txt", "utf8"))';
const SCRIPT = 'console.log(require("fs").readFileSync("a.txt", "utf8"))';

test.each(["bare", "sandbox"])("%s: programs share the working folder with the file tools", async (code) => {
  const agent = await (await startToolCompany()).hire({ code });
  const run = runner(agent);
  await agent.use("write_file", { path: "word.py", content: "WORD = 'café'" });
  expect(await run(undefined, "from word import WORD; open('a.txt', 'w').write(WORD)")).toContain("printed nothing");
  expect(await run("Bash", "cat\ncat a.txt")).toBe("café");
  expect(await run("bash", "echo out; echo err >&2; exit 4")).toBe(
    "Error: the program ended with exit status 4\nout\n[standard error]\nerr",
  );
});

test.each([
  ["Node.js", ["node"]],
  ["our own executable", []],
])("JavaScript runs on %s, as a module or as a script", async (_, programs) => {
  const path = tempDir();
  for (const name of programs) symlinkSync(Bun.which(name), join(path, name));
  const agent = await (await startToolCompany()).hire({ code: "bare", path });
  const run = runner(agent);
  await agent.use("write_file", { path: "a.txt", content: "café" });
  expect([await run("javascript", MODULE), await run("js", SCRIPT)]).toEqual(["café", "café"]);
  expect(await run("js", "console.log(typeof Bun)")).toBe(programs.length > 0 ? "undefined" : "object");
  expect(await run("python", "1")).toContain("python is not installed");
  expect(await run("cobol", "1")).toContain("language must be");
});

test("time and output are limited, any bytes are taken, and secrets are usable but not shown", async () => {
  const company = await startToolCompany();
  await company.admin.post("/settings/secrets", { key: "API_KEY", value: "a-long-secret" });
  const config = { tool_configs: { run_code: { timeout_seconds: 2 } } };
  const run = runner(await company.hire({ code: "bare", config }));
  expect(await run("bash", "echo so far; sleep 60")).toBe(
    "Error: the program was stopped: it ran longer than 2 s\nso far",
  );
  const flood = await run("bash", "yes");
  expect([flood.includes("more than 2 MiB"), flood.length < 41_000]).toEqual([true, true]);
  expect(await run("bash", "printf 'a\\0\\377'")).toBe("a\uFFFD\uFFFD");
  expect(await run("bash", "echo $API_KEY; printf %s $API_KEY | wc -c")).toBe("[hidden]\n13");
});

test("a restricted agent's programs do not get its token", async () => {
  const company = await startToolCompany();
  const check = 'test -n "$MOLECULE_WORKSPACE_TOKEN" && echo has || echo lacks';
  const free = await company.hire({ code: "bare" });
  const restricted = await company.hire({ code: "bare", config: { rbac: { roles: ["no-delegation"] } } });
  expect([await runner(free)("bash", check), await runner(restricted)("bash", check)]).toEqual(["has", "lacks"]);
});
