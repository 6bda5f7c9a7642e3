import { expect, test } from "bun:test";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { submit, untilState } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { joinWith, launched, NO_SANDBOX, saveConfig } from "./support/programs.ts";
import { until } from "./support/wait.ts";

const AGENT = join(import.meta.dir, "support/acp-agent.ts");
const steps = (...list) => JSON.stringify(list);

async function setUp({ flag = "", config = {}, ...fields } = {}) {
  const server = await startPlatform();
  const workspace = await server.workspace({ name: "Coder", ...fields });
  const { id } = workspace;
  await saveConfig(server, id, config, { "system-prompt.md": "Write small patches." });
  const start = (dir) => joinWith(server, workspace, ["--acp", `exec ${process.execPath} ${AGENT} ${flag}`], { dir });
  const agent = start();
  await server.untilStatus(id, "online");
  return {
    server,
    id,
    agent,
    start,
    ask: (...list) => server.ask(id, steps(...list)),
    describe: async (more) => JSON.parse(await server.ask(id, steps(["describe"]), more)),
  };
}

const pending = (server) => until(async () => (await server.admin.get("/approvals/pending")).body[0], "an approval");
const decide = (server, { workspace_id, id }, decision) =>
  server.admin.post(`/workspaces/${workspace_id}/approvals/${id}/decide`, { decision });

test.skipIf(NO_SANDBOX)(
  "an agent written with the SDK does a task in the sandbox, once a human allows it",
  async () => {
    const shown = [dirname(process.execPath), dirname(AGENT), join(import.meta.dir, "../node_modules")];
    const server = await startPlatform({ MOLECULE_PROVISIONER: "process", MOLECULE_SANDBOX_PATHS: shown.join() });
    const config = { runtime: "acp", runtime_config: { command: process.execPath, args: [AGENT] } };
    const { id, dir, ...workspace } = await launched(server, config);
    expect(workspace).toMatchObject({ status: "online", effective_runtime: "acp" });

    const task = await submit(server.admin, id, steps(["say", "Writing."], ["write", "a.txt"]));
    const approval = await pending(server);
    expect(approval).toMatchObject({ task_id: task, action: "Write a.txt", reason: '{"name":"a.txt"}' });
    expect(await untilState(server, task, "input-required")).toMatchObject({
      partial_result: "Writing.",
      tool_calls: [{ name: "Write a.txt", state: "running" }],
    });
    expect(existsSync(join(dir, "a.txt"))).toBe(false);
    await decide(server, approval, "approved");
    expect(await untilState(server, task, "completed")).toMatchObject({
      result: "Writing.\n\nallow_once",
      tool_calls: [{ name: "Write a.txt", state: "ok", input: '{"name":"a.txt"}', output: "7 bytes" }],
    });
    expect(readFileSync(join(dir, "a.txt"), "utf8")).toBe("written");
  },
);

test("a denial reaches the agent, and the wait does not count against the task's time", async () => {
  const { server, id, agent } = await setUp({ config: { runtime_config: { timeout: 4 } } });
  const task = await submit(server.admin, id, steps(["write", "b.txt"]));
  const approval = await pending(server);
  await Bun.sleep(4000);
  await decide(server, approval, "denied");
  expect((await untilState(server, task, "completed")).result).toBe("reject_once");
  expect(existsSync(join(agent.dir, "b.txt"))).toBe(false);
});

test("a permission asked before the agent was killed is granted after it, and asked only once", async () => {
  const { server, id, agent, start } = await setUp();
  const task = await submit(server.admin, id, steps(["write", "c.txt"]));
  const approval = await pending(server);
  await agent.stop("SIGKILL");
  await decide(server, approval, "approved");
  start(agent.dir);
  expect((await untilState(server, task, "completed")).result).toBe("allow_once");
  expect((await server.admin.get(`/workspaces/${id}/approvals`)).body).toHaveLength(1);
});

test("each conversation has a session with the system prompt, which outlasts its process", async () => {
  const { server, id, agent, describe, ask } = await setUp();
  const first = await describe();
  expect(first.systemPrompt.content[0].text).toContain("Write small patches.");
  expect(first).toMatchObject({ cwd: agent.dir, heard: 1, prompt: [steps(["describe"])] });
  expect(await describe()).toMatchObject({ sessionId: first.sessionId, pid: first.pid, heard: 2 });
  expect((await describe({ contextId: "other" })).sessionId).not.toBe(first.sessionId);

  await server.admin.post(`/workspaces/${id}/secrets`, { key: "API_KEY", value: "rotated" });
  expect(await describe()).toMatchObject({ sessionId: first.sessionId, heard: 3, env: { API_KEY: "rotated" } });

  await ask(["say", "Remember the milk."]);
  await ask(["crash"]).catch(() => {});
  for (const name of readdirSync(agent.dir)) rmSync(join(agent.dir, name));
  const fresh = await describe();
  expect(fresh.heard).toBe(1);
  expect(fresh.prompt[0]).toContain("Your answer: Remember the milk.");
});

test("an agent without optional capabilities gets the system prompt once, in its first message", async () => {
  const { server, id, describe } = await setUp({ flag: "--plain" });
  const first = await describe();
  expect(first.systemPrompt).toBeUndefined();
  expect(first.prompt[0]).toContain("Write small patches.");
  expect((await describe()).prompt).toHaveLength(1);
  await server.admin.put(`/workspaces/${id}/files/system-prompt.md`, { content: "Write tests." });
  expect((await describe()).prompt[0]).toContain("Write tests.");
  expect((await server.read(id)).runtime_note).toContain("none of the platform's tools");
});

test("it delegates through the MCP bridge, and the work is a child of its task", async () => {
  const { server, id } = await setUp();
  const member = await joinAs(server, { parent_id: id, url: startPushAgent().url });
  const call = { name: "delegate_task", arguments: { workspace_id: member.id, task: "review" } };
  const task = await untilState(server, await submit(server.admin, id, steps(["mcp", call])), "completed");
  expect(task).toMatchObject({ result: "echo: review", children: [{ target_id: member.id }] });
});

test("cancelling a task cancels the turn, and the conversation goes on", async () => {
  const { server, id, agent, describe } = await setUp();
  const { sessionId } = await describe();
  const task = await submit(server.admin, id, steps(["say", "thinking"], ["hang"]));
  await until(async () => (await server.admin.get(`/tasks/${task}`)).body.partial_result === "thinking");
  await server.admin.post(`/tasks/${task}/cancel`);
  expect(await describe()).toMatchObject({ sessionId });
  await until(() => existsSync(join(agent.dir, "cancelled")));
});

test("every fault names its cause and costs only its task", async () => {
  const { ask } = await setUp({ secrets: { API_KEY: "sk-very-secret" } });
  await expect(ask(["crash"])).rejects.toThrow("the coding agent ended with exit status 3: out of luck with [hidden]");
  await expect(ask(["unsigned"])).rejects.toThrow("Authentication required; set its key as a secret");
  await expect(ask(["stop", "max_tokens"])).rejects.toThrow("did not finish: it reached its limit of tokens");
  await expect(ask(["flood"])).rejects.toThrow("its answer grew past 2097152 characters");
  expect(await ask(["count", 500])).toBe(Array.from({ length: 500 }, (_, n) => n + 1).join(" "));
});

test("a program that does not speak ACP fails the task with what it said", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  joinWith(server, workspace, ["--acp", "echo usage; echo 'unknown option' >&2; exit 2"]);
  await server.untilStatus(workspace.id, "online");
  await expect(server.ask(workspace.id, "hi")).rejects.toThrow("ended with exit status 2: unknown option");
});
