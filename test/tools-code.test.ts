import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { serveBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { startMcpServer } from "./support/mcp-server.ts";
import { startModelServer } from "./support/model-server.ts";
import { obedient, startToolCompany } from "./support/tool-company.ts";

const runner = (agent) => (language, code) => agent.use("run_code", { language, code });
const testWith = (program) => test.skipIf(!Bun.which(program) && process.env.CI !== "true");
const MODULE = 'import { readFileSync } from "node:fs"; console.log(await readFileSync("a.txt", "utf8"))';
const SCRIPT = 'console.log(require("fs").readFileSync("a.txt", "utf8"))';

async function sharesFolder(code) {
  const agent = await (await startToolCompany()).hire({ code });
  const run = runner(agent);
  await agent.use("write_file", { path: "word.py", content: "WORD = 'café'" });
  expect(await run(undefined, "from word import WORD; open('a.txt', 'w').write(WORD)")).toContain("printed nothing");
  expect(await run("Bash", "cat\ncat a.txt")).toBe("café");
  expect(await run("bash", "echo out; echo err >&2; exit 4")).toBe(
    "Error: the program ended with exit status 4\nout\n[standard error]\nerr",
  );
}

test("programs share the working folder with the file tools", () => sharesFolder("bare"));
testWith("bwrap")("so do programs in the sandbox", () => sharesFolder("sandbox"));

async function runsJavaScript(run, engine) {
  await run("js", 'require("fs").writeFileSync("a.txt", "café")');
  expect([await run("javascript", MODULE), await run("js", SCRIPT)]).toEqual(["café", "café"]);
  expect(await run("js", 'console.log(typeof Bun === "object" ? "bun" : "node")')).toBe(engine);
  expect(await run("python", "1")).toContain("python is not installed");
  expect(await run("cobol", "1")).toContain("language must be");
}

testWith("node")("JavaScript runs on Node.js, as a module or as a script", async () => {
  const path = tempDir();
  symlinkSync(Bun.which("node"), join(path, "node"));
  await runsJavaScript(runner(await (await startToolCompany()).hire({ code: "bare", path })), "node");
});

test("the built executable runs JavaScript itself where there is no Node.js, and speaks MCP", async () => {
  const server = await serveBinary({ ...startModelServer(obedient).env(), MOLECULE_HOST_EXEC: "1", PATH: tempDir() });
  const id = await server.create();
  const content = `mcp_servers: {a: {url: "${startMcpServer({ hello: () => "hi" }).url}"}}`;
  await server.admin.put(`/workspaces/${id}/files/config.yaml`, { content });
  await server.untilStatus(id, "online");
  const use = (name, input) => server.ask(id, JSON.stringify([[name, input]]));
  await runsJavaScript(runner({ use }), "bun");
  expect(await use("a__hello", {})).toBe("hi");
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
