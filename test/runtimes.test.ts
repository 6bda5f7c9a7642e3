import { expect, test } from "bun:test";
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runAgent } from "../src/agent/agent.ts";
import { createLog } from "../src/infra/log.ts";
import { linkAs } from "./support/agents.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { submit, untilState } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { configure, joinWith, launched, SHELL, saveConfig } from "./support/programs.ts";
import { until } from "./support/wait.ts";

const startHost = (env) => startPlatform({ MOLECULE_PROVISIONER: "process", ...env });

test("a command comes from config.yaml, follows its changes, and needs no model", async () => {
  const server = await startHost({ MOLECULE_HOST_EXEC: "1" });
  const config = { runtime: "command", runtime_config: { command: "/configs/run.sh", args: ["two words", 7] } };
  const files = { "run.sh": '#!/bin/sh\necho "$1|$2|$(cat)|$PWD|$ADMIN_TOKEN"' };
  const workspace = await launched(server, config, { files });
  expect(workspace).toMatchObject({ status: "online", effective_runtime: "command", runtime_note: "" });
  expect(await workspace.ask("hello")).toBe(`two words|7|hello|${realpathSync(workspace.dir)}|`);

  const save = (content) => server.admin.put(`/workspaces/${workspace.id}/files/config.yaml`, { content });
  await save("runtime: command\nruntime_config:\n  command: tr a-z A-Z | rev\n");
  expect(await workspace.ask("hello")).toBe("OLLEH");
  await save("runtime: command\nruntime_config:\n  command: no-such-program\nrequire_approval: [run_code]\n");
  await expect(workspace.ask("hello")).rejects.toThrow('"no-such-program" is not installed');
  expect((await server.read(workspace.id)).runtime_note).toBe("The command runtime does not apply require_approval.");
});

test.each([
  ["missing", null, "bubblewrap is not installed"],
  ["broken", "#!/bin/sh\necho 'No permissions to create new namespace' >&2; exit 1", "No permissions"],
])("with bubblewrap %s nothing runs, and the first start fails with the choices", async (_, script, cause) => {
  const PATH = tempDir();
  if (script) writeFileSync(join(PATH, "bwrap"), script, { mode: 0o755 });
  const server = await startHost({ PATH });
  const ran = join(tempDir(), "ran");
  const [command, coding] = await Promise.all([
    launched(server, { runtime: "command", runtime_config: { command: `touch ${ran}` } }),
    launched(server, { runtime: "codex" }),
  ]);
  expect(command.status).toBe("failed");
  expect(coding).toMatchObject({ status: "online", effective_runtime: "builtin" });
  for (const text of [cause, "Docker", "MOLECULE_HOST_EXEC=1"]) {
    expect(command.last_sample_error).toContain(text);
    expect(coding.runtime_note).toContain(text);
  }
  expect(server.logs.join()).not.toContain("an agent ended");
  expect(existsSync(ran)).toBe(false);
});

test("a command that is not named or not installed fails the start, and mending it mends the workspace", async () => {
  const server = await startHost({ MOLECULE_HOST_EXEC: "1" });
  const { id, last_sample_error } = await launched(server, { runtime: "acp" });
  expect(last_sample_error).toBe("the acp runtime needs runtime_config.command in config.yaml");
  await configure(server, id, { runtime: "command", runtime_config: { command: "no-such-program" } });
  expect((await server.untilStatus(id, "failed")).last_sample_error).toContain('"no-such-program", which is not');
  await configure(server, id, SHELL);
  expect(await server.ask(id, "echo fine")).toBe("fine");
  expect(await server.read(id)).toMatchObject({ effective_runtime: "command", runtime_note: "" });
});

test("a coding agent serves where it is installed; elsewhere the note says how to get it", async () => {
  const PATH = tempDir();
  const server = await startHost({ MOLECULE_HOST_EXEC: "1", PATH });
  const { id, ...absent } = await launched(server, { runtime: "gemini_cli" });
  expect(absent.effective_runtime).toBe("builtin");
  expect(absent.runtime_note).toContain("npm install -g @google/gemini-cli");

  const agent = `#!/bin/sh\n[ "$1" = --acp ] && exec ${process.execPath} ${import.meta.dir}/support/acp-agent.ts`;
  writeFileSync(join(PATH, "gemini"), agent, { mode: 0o755 });
  await server.admin.post(`/workspaces/${id}/restart`);
  expect(await server.ask(id, '[["say", "here"]]')).toBe("here");
  expect(await server.read(id)).toMatchObject({ effective_runtime: "acp", runtime_note: "" });
});

test("a joined machine runs the workspace's command only with --allow-code", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  await saveConfig(server, workspace.id, SHELL);
  const refusing = joinWith(server, workspace, []);
  expect(await refusing.exited).not.toBe(0);
  expect(await refusing.errors).toContain("--allow-code");
  expect((await server.read(workspace.id)).last_sample_error).toContain("--allow-code");

  const { dir } = joinWith(server, workspace, ["--allow-code"]);
  await server.untilStatus(workspace.id, "online");
  expect(await server.ask(workspace.id, "pwd -P")).toBe(realpathSync(dir));
});

test("in a container, a copy of the config folder follows the server's", async () => {
  const server = await startPlatform();
  const { id, token } = await server.workspace();
  await server.admin.put(`/workspaces/${id}/files/old.md`, { content: "old" });
  const [configMirror, stop] = [tempDir(), new AbortController()];
  const log = createLog({ level: "error", format: "text", write() {} });
  const ended = runAgent({
    serverUrl: server.url,
    workspaceId: id,
    token,
    dir: tempDir(),
    configMirror,
    signal: stop.signal,
    log,
  });
  afterTest(() => {
    stop.abort();
    return ended;
  });
  await server.untilStatus(id, "online");
  expect(readFileSync(join(configMirror, "old.md"), "utf8")).toBe("old");
  await server.admin.delete(`/workspaces/${id}/files/old.md`);
  await until(() => !existsSync(join(configMirror, "old.md")));
});

test("the note keeps what the launch had to say beside the agent's own words", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  await server.app.db.write((tx) => server.app.workspaces.set(tx, workspace.id, { launch_note: "Not mounted." }));
  const agent = await linkAs(workspace);
  agent.send({ type: "runtime", effective: "acp", notes: ["No tools."] });
  await agent.call("workspace");
  expect(await server.read(workspace.id)).toMatchObject({
    effective_runtime: "acp",
    runtime_note: "No tools. Not mounted.",
  });
});

test("an approval over the link holds no slot, is asked once, and comes with the task's next attempt", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ max_concurrent_tasks: 1 });
  const first = await linkAs(workspace);
  const id = await submit(server.admin, workspace.id, "deploy");
  expect((await first.nextTask()).approvals).toEqual([]);
  const asking = { task_id: id, key: "k", action: "deploy", reason: "asked to" };
  await expect(first.call("approval", { ...asking, task_id: "another" })).rejects.toThrow("not found");
  first.send({ type: "call", id: 99, name: "approval", params: asking });
  await untilState(server, id, "input-required");
  const meanwhile = await submit(server.admin, workspace.id, "hello");
  first.answer(await first.nextTask(), "hi");
  await untilState(server, meanwhile, "completed");

  first.close();
  const second = await linkAs(workspace);
  const { approvals } = await second.nextTask();
  expect(approvals).toMatchObject([{ action: "deploy", status: "pending" }]);
  const decided = second.call("approval", asking);
  await server.admin.post(`/workspaces/${workspace.id}/approvals/${approvals[0].id}/decide`, { decision: "approved" });
  expect(await decided).toMatchObject({ id: approvals[0].id, status: "approved" });
});

test("a bad setting for running code stops the boot", async () => {
  await expect(startHost({ MOLECULE_SANDBOX_PATHS: "/opt,/" })).rejects.toThrow("absolute paths other than /");
  await expect(startHost({ MOLECULE_HOST_EXEC: "maybe" })).rejects.toThrow("MOLECULE_HOST_EXEC must be");
});
