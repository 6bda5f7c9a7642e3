import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { noBackend } from "../src/infra/launchers/none.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { startPlatform } from "./support/platform.ts";
import { joinWith, markedSleep, NO_SANDBOX, processesWith } from "./support/programs.ts";
import { until } from "./support/wait.ts";

async function openTerminal(server, id, query = "") {
  const url = `${server.url.replace("http", "ws")}/workspaces/${id}/terminal${query}`;
  const ws = new WebSocket(url, { headers: { authorization: `Bearer ${server.admin.token}` } });
  const texts = [];
  let screen = "";
  ws.onmessage = ({ data }) => {
    if (typeof data === "string") texts.push(data);
    else screen += data.toString();
  };
  const closed = new Promise((resolve) => ws.addEventListener("close", ({ code }) => resolve(code)));
  afterTest(() => ws.close());
  await new Promise((resolve, reject) => Object.assign(ws, { onopen: resolve, onerror: reject }));
  return {
    ws,
    texts,
    closed,
    screen: () => screen,
    type: (text) => ws.send(Buffer.from(text)),
    shows: (text) => until(() => screen.includes(text), `${text} on the screen`),
  };
}

async function hosted(env) {
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process", ...env });
  const id = await server.create({ secrets: { API_KEY: "sk-1" } });
  await server.untilStatus(id, "online");
  return { server, id };
}

async function joined(flags = ["--share-terminal"]) {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  const agent = joinWith(server, workspace, flags);
  await server.untilStatus(workspace.id, "online");
  return { server, id: workspace.id, workspace, agent };
}

test.skipIf(NO_SANDBOX)("a shell in the sandbox is a real terminal: size, Ctrl-C and exit", async () => {
  const { server, id } = await hosted();
  const { ws, type, shows, closed, texts, screen } = await openTerminal(server, id, "?resize=1");
  ws.send(JSON.stringify({ cols: 132, rows: 43 }));
  type(`echo "$(stty size) $PWD $API_KEY $TERM"; ls ${server.storage.MOLECULE_DATA_DIR}\n`);
  await shows("43 132 /workspace sk-1 xterm-256color");
  await shows("No such file or directory");

  const sleep = markedSleep();
  type(`${sleep}\n`);
  await until(() => processesWith(sleep) === 1);
  type("\x03");
  await until(() => processesWith(sleep) === 0);
  type("echo status $?; exit 3\n");
  expect(await closed).toBe(1000);
  expect(screen()).toContain("status 130");
  expect(screen()).not.toContain("job control");
  expect(texts).toEqual([]);
});

test("where no code may run, the start fails with one text frame that names the choices", async () => {
  const { server, id } = await hosted({ PATH: tempDir() });
  const { closed, texts } = await openTerminal(server, id);
  expect(await closed).toBe(1011);
  expect(texts).toEqual([expect.stringMatching(/^Error: .*MOLECULE_HOST_EXEC=1/)]);
});

test("text frames are input too, and a disconnect ends the shell with all that it started", async () => {
  const { server, id } = await joined();
  const { ws, shows } = await openTerminal(server, id);
  const sleep = markedSleep();
  ws.send(`nohup ${sleep} & echo $((6 * 7))é\n`);
  await shows("42é");
  await until(() => processesWith(sleep) === 1);
  ws.close();
  await until(() => processesWith(sleep) === 0, "the job to end");
});

test("30 minutes without input end the shell", async () => {
  const { server, id } = await startPlatformWithShell();
  const { type, shows, closed } = await openTerminal(server, id);
  server.clock.advance(20 * 60_000);
  type("still here");
  await shows("still here");
  server.clock.advance(20 * 60_000);
  await server.app.loops.tick("alarms");
  type("and now");
  await shows("and now");
  server.clock.advance(31 * 60_000);
  await server.app.loops.tick("alarms");
  expect(await closed).toBe(1000);
});

test("a reader that falls behind holds the program up, and loses nothing", async () => {
  const { server, id, agent } = await joined();
  const { hostname, port } = new URL(server.url);
  // A relay whose reading can be paused, as a WebSocket client's cannot.
  let upstream = null;
  const relay = createServer((client) => {
    upstream = connect(Number(port), hostname).on("error", () => {});
    client
      .on("error", () => {})
      .pipe(upstream)
      .pipe(client);
  });
  await new Promise((resolve) => relay.listen(0, "127.0.0.1", resolve));
  afterTest(() => void relay.close());
  const { type, shows, screen } = await openTerminal(
    { ...server, url: `http://127.0.0.1:${relay.address().port}` },
    id,
  );
  type("echo $((6 * 7))\n");
  await shows("42");

  upstream.pause();
  type(
    "for n in $(seq 40); do head -c 1000000 /dev/zero | tr '\\0' '\\1'; echo $n > progress; done; touch done; echo $((7 * 7))end\n",
  );
  const progress = () =>
    Bun.file(join(agent.dir, "progress"))
      .text()
      .catch(() => "");
  await until(async () => {
    const before = await progress();
    await Bun.sleep(1000);
    return before !== "" && before === (await progress());
  }, "the program to stand still");
  expect(existsSync(join(agent.dir, "done"))).toBe(false);
  upstream.resume();
  await until(() => screen().slice(-500).includes("49end"), "the end of the output");
  expect(screen().lastIndexOf("\x01") - screen().indexOf("\x01") + 1).toBe(40_000_000);
});

test("a ninth shell, a bad size and a lost link each end with their cause", async () => {
  const { server, id, agent } = await joined();
  const shells = await Promise.all(Array.from({ length: 8 }, () => openTerminal(server, id, "?resize=1")));
  for (const { type } of shells) type("echo $((6 * 7))\n");
  await Promise.all(shells.map(({ shows }) => shows("42")));
  for (let more = 0; more < 24; more++) {
    const refused = await openTerminal(server, id);
    await refused.closed;
    expect(refused.texts).toEqual(["Error: 8 terminals of this workspace are already open"]);
  }

  shells[1].ws.send('{"cols": 0, "rows": 1e9}');
  await shells[1].closed;
  expect(shells[1].texts).toEqual([expect.stringMatching(/^Error: .*from 1 to 2000/)]);
  await agent.stop();
  expect(await shells[0].closed).toBe(1011);
  expect(shells[0].texts).toEqual(["Error: the agent's link closed"]);
});

test("it is refused before the upgrade: to workspaces, other origins, and without a shell to be had", async () => {
  const { server, id, workspace, agent } = await joined(["--allow-code"]);
  const path = `/workspaces/${id}/terminal`;
  expect((await workspace.get(path)).status).toBe(401);
  expect((await server.admin.get(path, { origin: "https://elsewhere.example" })).status).toBe(403);
  expect(await server.admin.get(path, { origin: server.url })).toMatchObject({
    status: 503,
    body: { error: expect.stringContaining("--share-terminal") },
  });
  await agent.stop();
  await server.untilStatus(id, "offline");
  expect((await server.admin.get(path)).status).toBe(404);
  expect((await server.admin.get(`/workspaces/${crypto.randomUUID()}/terminal`)).status).toBe(404);
  expect((await server.admin.get(`/workspaces/${await server.create()}/terminal`)).status).toBe(503);
});

/** A workspace without a link, on a backend whose shell echoes. */
async function startPlatformWithShell() {
  const shell = async (_id, _size, output) => ({
    write: output,
    resize() {},
    close() {},
    exited: new Promise(() => {}),
  });
  const server = await startPlatform({}, { backend: { ...noBackend, shell } });
  return { server, id: (await joinAs(server, { external: false, url: startPushAgent().url })).id };
}
