import { expect, test } from "bun:test";
import { BINARY, serveBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

/** A running lead and member, whose model follows `script`. */
async function startTeam(script, env = {}) {
  const model = startModelServer(script);
  const server = await serveBinary({ ...model.env(), ...env });
  const lead = await server.create({ name: "Lead" });
  const member = await server.create({ name: "Member", parent_id: lead });
  await Promise.all([lead, member].map((id) => server.untilStatus(id, "online")));
  const tasks = async () => (await server.admin.get("/tasks")).body.tasks;
  return { ...server, model, lead, member, tasks };
}

const delegating =
  (answer) =>
  ({ last }) => {
    if (last.role === "tool") return `Member says: ${last.text}`;
    if (!last.text.includes("from the user")) return answer;
    return {
      text: "Let me ask.",
      toolCalls: [{ name: "delegate_task", input: { workspace_id: "Member", task: "Count" } }],
    };
  };
const endless = { text: "word ".repeat(10_000), chunkDelayMs: 20 };

test("the answer goes to standard output and the delegation to standard error, and tasks shows both", async () => {
  const team = await startTeam(delegating("42"));
  const { code, stdout, stderr } = await team.cli(["chat", "lead", "from", "the", "user"]);
  expect([code, stdout]).toEqual([0, "Member says: 42\n"]);
  expect(stderr).toMatch(/^ {2}→ Lead asks Member: Count\n {2}← Member answered in [\d.]+s\n$/);

  const listed = (await team.cli(["tasks"])).stdout;
  expect(listed).toMatch(/completed +Lead +Member +Count\n.*completed +you +Lead +from the user\n$/);
  const [shortId] = listed.split("\n")[2].split(" ");
  expect((await team.cli(["tasks", shortId])).stdout).toMatch(
    /\nLead +completed.*\n└─ Member +completed.*\n\nMember says: 42\n$/,
  );
  expect(JSON.parse((await team.cli(["tasks", "-n", "1", "--json"])).stdout)).toMatchObject([{ result: "42" }]);
});

test("ls does not show calls that had no price as free", async () => {
  const team = await startTeam(() => "Done.");
  await team.cli(["chat", "Lead", "one"]);
  expect((await team.cli(["ls"])).stdout).toMatch(/\nLead +online +unpriced .*\n└─ Member +online +\$0\.00 /);

  await team.admin.put("/settings/models", { prices: { "openai:test-model": { input: 0.001, output: 0.001 } } });
  for (const name of ["Lead", "Member"]) await team.cli(["chat", name, "two"]);
  expect((await team.cli(["ls"])).stdout).toMatch(/\nLead +online +<\$0\.01\+ .*\n└─ Member +online +<\$0\.01 /);
});

test("nothing an agent writes can steer the terminal", async () => {
  const loud = "a\x1b[31mb\x1b]0;title\x07c\u009b2J\rd\u202ee";
  const team = await startTeam(({ last }) =>
    last.role === "tool" ? loud : { toolCalls: [{ name: "send_message_to_user", input: { message: loud } }] },
  );
  const chat = await team.cli(["chat", "Lead", loud, "--stream"]);
  expect([chat.stdout, chat.stderr]).toEqual(["ab]0;titlec2Jde\n", "Lead: ab]0;titlec2Jde\n"]);
  const [{ id }] = await team.tasks();
  const json = await team.cli(["tasks", id, "--json"]);
  expect(JSON.parse(json.stdout).result).toBe(loud);
  for (const { stdout, stderr } of [chat, json, await team.cli(["tasks"]), await team.cli(["tasks", id])]) {
    expect((stdout + stderr).replaceAll("\n", "")).not.toMatch(/[\p{Cc}\u202e]/u);
  }
});

test("text streams, and Ctrl-C cancels the task", async () => {
  const team = await startTeam(() => endless);
  const { child, output, finished } = team.spawnCli(["chat", "Lead/Member", "Go", "--stream"]);
  await until(() => output.stdout.includes("word word"), "streamed text");
  child.kill("SIGINT");
  expect(await finished).toMatchObject({ code: 1, stderr: expect.stringContaining("the task was canceled") });
  expect(await team.tasks()).toMatchObject([{ state: "canceled", target_id: team.member }]);
});

test("a chat outlasts the server's crash, and prints one answer", async () => {
  let crashed = false;
  const team = await startTeam(() => (crashed ? "Done" : endless));
  const { output, finished } = team.spawnCli(["chat", "Lead", "Go"]);
  await until(() => team.model.requests.length > 0, "the model call");
  await team.kill();
  crashed = true;
  await until(() => output.stderr.includes("waiting for it"), "the outage to be noticed");
  await team.start();
  expect(await finished).toMatchObject({ code: 0, stdout: "Done\n" });
  expect(await team.tasks()).toHaveLength(1);
});

test("piped lines are one conversation, - is one message, and --new forgets", async () => {
  const team = await startTeam(({ messages }) => `${messages.filter(({ role }) => role === "user").length} so far`);
  expect((await team.cli(["chat", "Lead"], { stdin: "one\n\ntwo\n" })).stdout).toBe("1 so far\n2 so far\n");
  const { stdout } = await team.cli(["chat", "Lead", "-", "--json"], { stdin: "three\nlines\nlong\n" });
  expect(JSON.parse(stdout)).toMatchObject({ message: "three\nlines\nlong", result: "3 so far", context_id: "user" });
  expect((await team.cli(["chat", "Lead", "--new", "four"])).stdout).toBe("1 so far\n");
});

test("on a terminal, Ctrl-C ends an answer and the conversation goes on", async () => {
  const team = await startTeam(({ last }) => (last.text.includes("forever") ? endless : "Still here"));
  let screen = "";
  const child = Bun.spawn([BINARY, "chat", "Lead"], {
    env: { HOME: tempDir(), MOLECULE_DATA_DIR: team.storage.MOLECULE_DATA_DIR, NO_COLOR: "1" },
    terminal: { cols: 80, rows: 24, data: (_, bytes) => (screen += Buffer.from(bytes)) },
  });
  afterTest(() => child.kill());
  for (const [shown, keys] of [
    [/> /, "Talk forever\r"],
    [/word word/, "\x03"],
    [/was canceled.*> /s, "Hello\r"],
    [/Still here.*> /s, "\x04"],
  ]) {
    await until(() => shown.test(screen), `${shown} on the screen`);
    child.terminal.write(keys);
  }
  expect(await child.exited).toBe(0);
});

test("a chat works through a proxy that lets no WebSocket through", async () => {
  const team = await startTeam(() => ({ text: "A slow answer", chunkDelayMs: 30 }));
  const proxy = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      if (request.headers.has("upgrade")) return new Response("No upgrades", { status: 400 });
      const body = (await request.text()) || undefined;
      return Response.json((await team.admin.request(request.method, new URL(request.url).pathname, body)).body);
    },
  });
  afterTest(() => proxy.stop(true));
  const chat = await team.cli(["chat", "Lead", "Go", "--stream"], { env: { MOLECULE_URL: proxy.url.href } });
  expect(chat).toEqual({ code: 0, stdout: "A slow answer\n", stderr: "" });
});

test("an agent outside the server answers through its inbox", async () => {
  const server = await serveBinary();
  const remote = await server.workspace({ name: "Remote", external: true });
  const { finished } = server.spawnCli(["chat", "Remote", "Hello"]);
  const [task] = (await remote.get(`/workspaces/${remote.id}/inbox?wait=20`)).body.tasks;
  await remote.post(`/tasks/${task.id}/reply`, { text: `Got: ${task.message}` });
  expect(await finished).toMatchObject({ code: 0, stdout: "Got: Hello\n" });
});

test("a failed task ends with 1 and its cause, and logs follows the console", async () => {
  const server = await serveBinary();
  await server.untilStatus(await server.create({ name: "Lead" }), "online");
  const { output } = server.spawnCli(["logs", "Lead", "-f"]);
  await until(() => output.stdout.includes("online"), "the console so far");
  const { code, stdout, stderr } = await server.cli(["chat", "Lead", "Hello"]);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/^molecule: Lead could not answer: .*model.*\n$/);
  await until(() => output.stdout.includes("without an answer"), "the console's new lines");
  expect(output.stdout).toBe((await server.cli(["logs", "Lead"])).stdout);
});
