import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { runBinary, serveBinary, spawnBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { calling } from "./support/company.ts";
import { startModelServer } from "./support/model-server.ts";
import { startPlatform } from "./support/platform.ts";
import { freePort } from "./support/ports.ts";
import { until } from "./support/wait.ts";

const ONE_LINE = /^[^\n]+\n$/;

function joinAs({ url }, { id, token }, flags = [], options = {}) {
  return spawnBinary(["agent", "--url", `${url}/`, "--workspace", id, ...flags], {
    env: { MOLECULE_WORKSPACE_TOKEN: token },
    ...options,
  });
}

test("agents that the server launches work as a team", async () => {
  const model = startModelServer(({ system, last }) => {
    if (system.startsWith("You are Member")) return "42";
    return last.role === "tool"
      ? `It is ${last.text}`
      : calling("delegate_task", { workspace_id: "Member", task: "Count" });
  });
  const platform = await startPlatform({ MOLECULE_PROVISIONER: "process", ...model.env("openai") });
  const lead = await platform.create({ name: "Lead" });
  await platform.create({ name: "Member", parent_id: lead });
  expect(await platform.ask(lead, "How many?")).toBe("It is 42");
});

test("without a model an agent comes online, and a task says how to connect one", async () => {
  const platform = await startPlatform();
  const workspace = await platform.workspace();
  const dir = tempDir();
  const agent = joinAs(platform, workspace, ["--dir", dir]);
  await platform.untilStatus(workspace.id, "online");
  await expect(platform.ask(workspace.id, "Hello")).rejects.toThrow(/connect/i);
  expect(existsSync(join(dir, "AGENTS.md"))).toBe(true);
  agent.child.kill("SIGTERM");
  expect((await agent.finished).code).toBe(0);
});

test.each(["SIGKILL", "SIGTERM"])(
  "a joined agent carries on with its task after %s ends the server",
  async (signal) => {
    const model = startModelServer(() => {
      const replies = [calling("list_files"), { text: "word ".repeat(2000), chunkDelayMs: 20 }, "Whole"];
      return replies[model.requests.length - 1];
    });
    const server = await serveBinary({ MOLECULE_PROVISIONER: "none", ...model.env("openai") });
    const workspace = await server.workspace();
    joinAs(server, workspace);
    await server.untilStatus(workspace.id, "online");
    const newest = async () => (await server.admin.get("/tasks")).body.tasks[0];
    server.ask(workspace.id, "Hello", { messageId: "once" }).catch(() => {});
    await until(async () => (await newest())?.partial_result);
    await server.kill(signal);
    await server.start();
    expect(await server.ask(workspace.id, "Hello", { messageId: "once" })).toBe("Whole");
    expect(model.requests.map(({ last }) => last.role)).toEqual(["user", "tool", "tool"]);
  },
);

test("a refused token ends the agent with one sentence", async () => {
  const platform = await startPlatform();
  const { code, stderr } = await joinAs(platform, { id: await platform.create(), token: "not-the-token" }).finished;
  expect(code).toBe(1);
  expect(stderr).toMatch(ONE_LINE);
  expect(stderr).toContain("refused this agent's token");
});

test("a second agent for a workspace ends the first", async () => {
  const platform = await startPlatform();
  const workspace = await platform.workspace();
  const first = joinAs(platform, workspace);
  await platform.untilStatus(workspace.id, "online");
  const second = joinAs(platform, workspace);
  expect(await first.finished).toMatchObject({ code: 1, stderr: expect.stringContaining("for good") });
  expect(second.child.exitCode).toBeNull();
});

test("a supervised agent exits when its input ends", async () => {
  const platform = await startPlatform();
  const workspace = await platform.workspace();
  const agent = joinAs(platform, workspace, ["--supervised"], { stdin: "pipe" });
  await platform.untilStatus(workspace.id, "online");
  agent.child.stdin.end();
  expect((await agent.finished).code).toBe(0);
});

test.each([
  ["--url", { url: "ftp://127.0.0.1" }],
  ["--workspace", { id: "Lead" }],
  ["MOLECULE_WORKSPACE_TOKEN", { token: "" }],
])("a bad %s is a wrong call", async (name, given) => {
  const { url, id, token } = { url: `http://127.0.0.1:${freePort()}`, id: crypto.randomUUID(), token: "t", ...given };
  const env = { MOLECULE_WORKSPACE_TOKEN: token };
  const { code, stderr } = await runBinary(["agent", "--url", url, "--workspace", id], { env });
  expect(code).toBe(2);
  expect(stderr).toMatch(ONE_LINE);
  expect(stderr).toContain(name);
});
