import { expect, test } from "bun:test";
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { BINARY, serveBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { submit, untilState } from "./support/client.ts";
import { until } from "./support/wait.ts";

const DOCS = join(import.meta.dir, "../docs");
const GUIDE = readFileSync(join(DOCS, "remote-agents.md"), "utf8");
const EXAMPLES = [...GUIDE.matchAll(/\| `(\w+ examples\/[\w.]+)` +\|/g)].map(([, command]) => command);

const step = (heading) => /```sh\n(.*?)```/s.exec(GUIDE.split(`\n## ${heading}\n`)[1])[1];

/** A shell with `molecule` on its path, in which each script runs as a process group of its own. */
function openShell(variables) {
  const home = tempDir();
  symlinkSync(BINARY, join(home, "molecule"));
  const env = { PATH: `${home}:${process.env.PATH}`, HOME: home, AGENT_DIR: join(home, "agent"), ...variables };
  function start(script, more) {
    const options = { cwd: DOCS, env: { ...env, ...more }, stderr: "pipe", detached: true };
    const child = Bun.spawn(["sh", "-ec", script], options);
    const ended = Promise.all([child.exited, child.stdout.text(), child.stderr.text()]);
    const finished = ended.then(([code, stdout, stderr]) => ({ code, stdout, stderr }));
    function kill() {
      if (child.exitCode === null && !child.signalCode) process.kill(-child.pid, "SIGKILL");
      return finished;
    }
    afterTest(kill);
    return { finished, kill };
  }
  async function run(script, more) {
    const { code, stdout, stderr } = await start(script, more).finished;
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return stdout;
  }
  return { env, home, start, run };
}

async function followToTheAgent() {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const shell = openShell({ MOLECULE_URL: server.url, ADMIN_TOKEN: server.admin.token, WAIT_SECONDS: "1" });
  const exported = await shell.run(`${step("Create the workspace")}echo $WORKSPACE_ID $MOLECULE_WORKSPACE_TOKEN`);
  const [id, token] = exported.trim().split(" ");
  Object.assign(shell.env, { WORKSPACE_ID: id, MOLECULE_WORKSPACE_TOKEN: token });
  await shell.run(step("Give it a secret"));
  return { server, shell, id, own: server.as(token) };
}

const answerTo = async (server, taskId) => (await untilState(server, taskId, "completed")).result;

test("the guide has an example for each language", () => {
  expect(EXAMPLES.map((command) => command.split(" ")[0])).toEqual(["sh", "node", "python3"]);
});

test.each(EXAMPLES)(
  "the guide works from start to end with %s",
  async (example) => {
    const { server, shell, id, own } = await followToTheAgent();
    const peer = await joinAs(server, { name: "Peer" });
    const launch = () => shell.start(example, { ADMIN_TOKEN: undefined });
    let agent = launch();
    const registered = await server.untilStatus(id, "online");
    expect(registered.agent_card.name).toEndWith(" agent");
    await until(async () => (await server.read(id)).last_heartbeat_at > registered.last_heartbeat_at, "a heartbeat");

    const tricky = `it's "$(text)" \\n 🎉\n%s`;
    expect(await answerTo(server, await submit(peer, id, tricky))).toBe(`Hello from afar: ${tricky}`);

    await shell.run(step("Pause"));
    expect(await agent.finished).toMatchObject({ code: 0, stdout: "Stopping: the workspace is paused.\n" });
    await server.admin.post(`/workspaces/${id}/resume`);

    // What arrives while it is away waits for it.
    const content = crypto.getRandomValues(new Uint8Array(60_000));
    const form = new FormData();
    form.append("files", new File([content], "photo.png"));
    const [file] = (await server.admin.post(`/workspaces/${id}/chat/uploads`, form)).body.files;
    const lost = { uri: `platform-pending:${id}/${crypto.randomUUID()}`, name: "lost.txt" };
    const parts = [{ kind: "text", text: "Look" }, ...[file, lost].map((cited) => ({ kind: "file", file: cited }))];
    const withFiles = await submit(server.admin, id, "", { parts });
    agent = launch();
    expect(await answerTo(server, withFiles)).toBe("Hello from afar: Look\nphoto.png: 60000 bytes\nlost.txt: missing");
    const uploads = join(shell.env.AGENT_DIR, ".molecule/chat-uploads");
    expect(readdirSync(uploads).map((name) => readFileSync(join(uploads, name)))).toEqual([Buffer.from(content)]);
    expect((await own.get(`/workspaces/${id}/pending-uploads/${file.uri.split("/")[1]}/content`)).status).toBe(404);
    const cursor = join(shell.env.AGENT_DIR, "cursor");
    expect(readFileSync(cursor, "utf8")).toBe(withFiles);

    // Neither a restart of the server nor an expired cursor stops it.
    await server.kill();
    writeFileSync(cursor, crypto.randomUUID());
    await server.start();
    expect(await answerTo(server, await submit(peer, id, "Again"))).toBe("Hello from afar: Again");

    const refused = await shell.start(example, { MOLECULE_WORKSPACE_TOKEN: "wrong", AGENT_DIR: tempDir() }).finished;
    expect(refused).toMatchObject({ code: 1, stderr: "The server refused the token.\n" });

    await shell.run(step("Delete"));
    expect(await agent.finished).toMatchObject({ code: 0, stdout: "Stopping: the workspace is deleted.\n" });
  },
  60_000,
);

test("the guide's one line joins, outlasts a pause and ends with the workspace", async () => {
  const { server, shell, id } = await followToTheAgent();
  const agent = shell.start(step("Join with one line"));
  await server.untilStatus(id, "online");
  expect(await server.ask(id, "Hi")).toBe("Hello from afar: Hi");
  await shell.run(step("Pause"));
  await server.admin.post(`/workspaces/${id}/resume`);
  expect(await server.ask(id, "Back?")).toBe("Hello from afar: Back?");
  await shell.run(step("Delete"));
  expect(await agent.finished).toMatchObject({ code: 1, stderr: expect.stringMatching(/deleted|revoked/) });
});

test("the guide's push agent is reached, and talks to its team", async () => {
  const { server, shell, id } = await followToTheAgent();
  await shell.run(step("Push"), { AGENT_URL: startPushAgent().url });
  expect(await server.ask(id, "Hi")).toBe("echo: Hi");
  await joinAs(server, { url: startPushAgent(() => "Nothing").url });
  expect(JSON.parse(await shell.run(step("Talk to the team"))).result.parts[0].text).toBe("Nothing");
});

test.each(
  [
    ["join_command", (path) => `exec sh ${path}`, "link"],
    ["curl_register_template", (path) => `sh ${path}`, "poll"],
    ["python_snippet", (path) => `python3 ${path}`, "poll", "You said: Hi"],
    ["node_snippet", (path) => `cp ${path} ${path}.mjs; node ${path}.mjs`, "poll", "You said: Hi"],
  ].map(([name, run, mode, answer]) => ({ name, run, mode, answer })),
)("the $name of a connection works once the token is pasted in", async ({ name, run, mode, answer }) => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const { id, connection } = (await server.admin.post("/workspaces", { name: "Remote", external: true })).body;
  const shell = openShell();
  const path = join(shell.home, name);
  writeFileSync(path, connection[name].replace("<paste from create response>", connection.auth_token));
  shell.start(run(path));
  expect((await server.untilStatus(id, "online")).delivery_mode).toBe(mode);
  if (answer) expect(await answerTo(server, await submit(server.admin, id, "Hi"))).toBe(answer);
});
