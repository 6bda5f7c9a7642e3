import { expect, test } from "bun:test";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { runBinary, spawnBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { submit, untilState } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

/** A child and a grandchild that ignore SIGTERM; their ids go to the file `pids`. */
const STUBBORN = "trap '' TERM; sleep 300 & echo $$ $! > draft; mv draft pids";

/** The agent runs each message as a shell script. */
async function setUp({ env, ...fields } = {}) {
  const server = await startPlatform();
  const { id, token } = await server.workspace({ name: "Script", external: true, ...fields });
  const [cwd, dir] = [realpathSync(tempDir()), tempDir()];
  const agent = spawnBinary(
    ["agent", "--url", server.url, "--workspace", id, "--dir", dir, "--exec", 'eval "$(cat)"'],
    {
      cwd,
      env: { PATH: process.env.PATH, MOLECULE_WORKSPACE_TOKEN: token, ...env },
    },
  );
  await server.untilStatus(id, "online");
  const pidFile = join(cwd, "pids");
  const pids = () => until(() => existsSync(pidFile) && readFileSync(pidFile, "utf8").trim().split(" "), "the pids");
  const untilGone = async () => {
    const started = await pids();
    expect(started).toHaveLength(2);
    await until(() => !started.some(isAlive), "the process group to end");
  };
  return { server, id, token, agent, cwd, dir, pids, untilGone, run: (script, more) => server.ask(id, script, more) };
}

function isAlive(pid) {
  return /^[^Z]/.test(Bun.spawnSync(["ps", "-o", "stat=", "-p", pid]).stdout.toString().trim());
}

test("a command answers without a model, where it was started, and streams as it goes", async () => {
  const { server, id, cwd, run } = await setUp();
  expect(await run("pwd")).toBe(cwd);
  expect(await run("printf '\\360\\237'; sleep 0.1; printf '\\216\\211 \\377\\n\\n'")).toBe("🎉 \uFFFD");
  const task = await submit(server.admin, id, "echo one; until [ -e go ]; do sleep 0.02; done; echo two");
  await until(async () => (await server.admin.get(`/tasks/${task}`)).body.partial_result === "one\n");
  await Bun.write(join(cwd, "go"), "");
  expect((await untilState(server, task, "completed")).result).toBe("one\ntwo");
});

test("a command gets its secrets, variables and config folder, and nothing that it should not", async () => {
  const secrets = { API_KEY: "from the server", WORKSPACE_ID: "forged", NODE_OPTIONS: "--require=x" };
  const { server, id, token, dir, run } = await setUp({
    secrets,
    role: "Runs",
    env: { ADMIN_TOKEN: "x", OWN: "kept" },
  });
  const variables = async () => Object.fromEntries((await run("env")).split("\n").map((line) => line.split("=")));
  const env = await variables();
  expect(env).toMatchObject({
    API_KEY: "from the server",
    OWN: "kept",
    WORKSPACE_ID: id,
    WORKSPACE_DIR: dir,
    MOLECULE_URL: server.url,
    MOLECULE_WORKSPACE_TOKEN: token,
    MOLECULE_TASK_ID: (await server.admin.get("/tasks")).body.tasks[0].id,
    MOLECULE_AGENT_ROLE: "Runs",
    GIT_AUTHOR_NAME: "Script",
  });
  for (const name of ["ADMIN_TOKEN", "NODE_OPTIONS", "PARENT_ID"]) expect(env).not.toHaveProperty(name);
  expect(existsSync(env.WORKSPACE_CONFIG_PATH)).toBe(false);

  await server.admin.post(`/workspaces/${id}/secrets`, { key: "API_KEY", value: "rotated" });
  await server.admin.put(`/workspaces/${id}/files/notes/a.md`, { content: "noted" });
  expect(await run('echo $API_KEY; cat "$WORKSPACE_CONFIG_PATH/notes/a.md"')).toBe("rotated\nnoted");
});

test("a failure gives the end of standard error without secrets, and costs only its task", async () => {
  const { run } = await setUp({ secrets: { API_KEY: "sk-very-secret" } });
  const error = await run('seq 9000 >&2; echo "bad $API_KEY $MOLECULE_WORKSPACE_TOKEN" >&2; exit 3').catch(String);
  expect(error).toStartWith("Error: the command ended with exit status 3: ");
  expect(error).toEndWith("\n9000\nbad [hidden] [hidden]");
  expect(error.length).toBeLessThan(2100);
  await expect(run("no-such-program")).rejects.toThrow(/exit status 127: .*no-such-program/);
  await expect(run("kill -KILL $$")).rejects.toThrow("signal SIGKILL");
  expect(await run("echo fine")).toBe("fine");
});

test("what a command sends to a peer is a child of its task", async () => {
  const { server, id, run } = await setUp();
  const peer = await joinAs(server, { url: startPushAgent().url });
  const answer = await run(`curl -s "$MOLECULE_URL/workspaces/${peer.id}/a2a" \
    -H "Authorization: Bearer $MOLECULE_WORKSPACE_TOKEN" \
    -d '{"parts":[{"text":"Hi"}],"metadata":{"parent_task_id":"'$MOLECULE_TASK_ID'"}}'`);
  expect(answer).toContain("echo: Hi");
  const [child, parent] = (await server.admin.get("/tasks")).body.tasks;
  expect(child).toMatchObject({ source: id, parent_task_id: parent.id });
});

test("a command is told where its files are", async () => {
  const { run } = await setUp();
  const parts = [
    { text: `sed 's/.*: //; s/]$//' <<'END' | xargs cat` },
    { file: { name: "a b.txt", bytes: btoa("inline content") } },
    { text: "END" },
  ];
  expect(await run("", { parts })).toBe("inline content");
});

test("cancelling a task kills its whole process group", async () => {
  const { server, id, pids, untilGone } = await setUp();
  const task = await submit(server.admin, id, `${STUBBORN}; wait`);
  expect((await pids()).every(isAlive)).toBe(true);
  await server.admin.post(`/tasks/${task}/cancel`);
  await untilGone();
});

test("the time limit kills the whole process group", async () => {
  const { server, id, run, untilGone } = await setUp();
  await server.admin.put(`/workspaces/${id}/files/config.yaml`, { content: "runtime_config: {timeout: 1}" });
  await expect(run(`${STUBBORN}; wait`)).rejects.toThrow("longer than its limit of 1 s");
  await untilGone();
});

test.each([
  ["yes", "2 MiB to standard output"],
  ["yes >&2", "64 MiB to standard error"],
])("a flood from `%s` kills the whole process group", async (flood, limit) => {
  const { run, untilGone } = await setUp();
  await expect(run(`${STUBBORN}; ${flood}`)).rejects.toThrow(limit);
  await untilGone();
});

test("a child that is left behind neither holds up the answer nor lives on", async () => {
  const { run, untilGone } = await setUp();
  expect(await run(`${STUBBORN}; echo done`)).toBe("done");
  await untilGone();
});

test.each(["SIGTERM", "SIGKILL"])(
  "%s to the agent ends its command, and the task waits for the next",
  async (signal) => {
    const { server, id, agent, pids, untilGone } = await setUp({ env: { TMPDIR: tempDir() } });
    const task = await submit(server.admin, id, `${STUBBORN}; wait`);
    await pids();
    agent.child.kill(signal);
    await untilGone();
    await untilState(server, task, "submitted");
  },
);

test("an empty --exec is a wrong call", async () => {
  const { url } = await startPlatform();
  const args = ["agent", "--url", url, "--workspace", crypto.randomUUID(), "--exec", " "];
  const result = await runBinary(args, { env: { MOLECULE_WORKSPACE_TOKEN: "t" } });
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("--exec must be a command") });
});
