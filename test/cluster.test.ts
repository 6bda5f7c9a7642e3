import { describe, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { FINAL_CLOSE } from "../src/protocol/wire.ts";
import { joinAs, linkAs, startPushAgent, textOf } from "./support/agents.ts";
import { message, submit, untilState } from "./support/client.ts";
import { canCluster, startPair, via } from "./support/cluster.ts";
import { until } from "./support/wait.ts";

/** An event stream, as the text that has come so far. */
async function stream(server, token, path, body) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const response = await fetch(server.url + path, {
    method: body ? "POST" : "GET",
    headers,
    body: JSON.stringify(body),
  });
  let text = "";
  const ended = (async () => {
    for await (const piece of response.body.pipeThrough(new TextDecoderStream())) text += piece;
  })().catch(() => {});
  return { ended, text: () => text, shows: (part) => until(() => text.includes(part), part) };
}

describe.skipIf(!canCluster)("with an agent on one server and its callers on another", () => {
  test("a task, its streamed text and tool calls, its answer and a cancel cross over", async () => {
    const [a, b] = await startPair();
    const workspace = await a.workspace();
    const agent = await linkAs(workspace);
    const events = await b.admin.socket("/ws");

    const sending = { ...message("2 + 2?", { kind: "message", messageId: "m" }), method: "message/stream" };
    const caller = await stream(b, b.admin.token, `/a2a/${workspace.id}`, sending);
    const task = await agent.nextTask();
    agent.send({ type: "text", task_id: task.id, offset: 0, delta: "It is" });
    agent.send({ type: "tool", task_id: task.id, call: { id: "c", name: "add", input: "2 2", state: "running" } });
    await caller.shows("It is");
    await events.next(({ event }) => event === "TASK_TOOL");
    expect((await b.admin.get(`/tasks/${task.id}`)).body).toMatchObject({
      partial_result: "It is",
      tool_calls: [{ name: "add" }],
    });
    agent.answer(task, "It is 4");
    await caller.ended;
    expect(caller.text()).toContain('"state":"completed"');

    const second = await submit(b.admin, workspace.id, "a long one");
    agent.send({ type: "text", task_id: (await agent.nextTask()).id, offset: 0, delta: "So far" });
    await events.next(({ payload }) => payload.delta === "So far");
    expect((await b.admin.post(`/tasks/${second}/cancel`)).body).toMatchObject({ state: "canceled", result: "So far" });
    await agent.released({ id: second });
    expect(events.frames.filter(({ event }) => event === "TASK_TEXT")).toHaveLength(2);
    expect((await b.admin.get(`/workspaces/${workspace.id}/audit`)).body.chain_valid).toBe(true);
  });

  test("a decision, a changed setup, a pause and a purge reach the link and those who wait", async () => {
    const [a, b] = await startPair();
    const workspace = await a.workspace({ external: true });
    const path = `/workspaces/${workspace.id}`;
    const agent = await linkAs(workspace);
    const call = b.admin.post(`${path}/a2a`, message("deploy"));
    const asked = agent.call("approval", {
      task_id: (await agent.nextTask()).id,
      key: "k",
      action: "deploy",
      reason: "",
    });
    const { id } = await until(async () => (await b.admin.get("/approvals/pending")).body[0]);
    await b.admin.post(`${path}/approvals/${id}/decide`, { decision: "approved" });
    expect((await asked).status).toBe("approved");

    await b.admin.post(`${path}/secrets`, { key: "KEY", value: "new" });
    await agent.next(({ type, secrets }) => type === "setup" && secrets.KEY === "new");
    await b.admin.patch(path, { name: "Renamed" });
    await agent.next((frame) => frame.workspace?.name === "Renamed");

    await b.admin.post(`${path}/pause`);
    expect((await agent.closed).reason).toContain("paused");
    expect((await a.admin.delete(`${path}?purge=true`)).status).toBe(200);
    expect(await call).toMatchObject({ status: 404, body: { error: "workspace was removed" } });
  });

  test("a newer link replaces the older, and goes on with its task", async () => {
    const [a, b] = await startPair();
    const workspace = await a.workspace({ external: true });
    const older = await linkAs(workspace);
    const answer = a.ask(workspace.id, "question");
    const task = await older.nextTask();

    const newer = await linkAs(via(b, workspace), { running: [task.id] });
    expect((await older.closed).code).toBe(FINAL_CLOSE.replaced);
    newer.answer(await newer.nextTask(), "from the newer");
    expect(await answer).toBe("from the newer");
    expect(await untilState(a, task.id, "completed")).toMatchObject({ attempts: 1 });
    expect([(await a.read(workspace.id)).status, newer.tasks().length]).toEqual(["online", 1]);
  });

  test("a lead that waits through another server frees its slot, and a poll agent's answer comes once", async () => {
    const [a, b] = await startPair();
    const lead = await a.workspace({ max_concurrent_tasks: 1 });
    const agent = await linkAs(lead);
    const member = await a.workspace({ parent_id: lead.id });
    await submit(a.admin, lead.id, "first");
    const first = await agent.nextTask();

    const poller = via(b, await joinAs(a, { parent_id: lead.id }));
    const inbox = poller.get(`/workspaces/${poller.id}/inbox?wait=20`);
    const waiting = agent.waitFor(first, await agent.delegate(first, poller, "look it up"));
    expect((await inbox).body.tasks).toMatchObject([{ message: "look it up" }]);
    const [{ id }] = (await inbox).body.tasks;
    await until(() => b.app.tasks.isWatched(id));
    await poller.post(`/workspaces/${lead.id}/a2a`, message("found it"));
    expect((await waiting).result).toBe("found it");

    void via(b, lead).post(`/workspaces/${member.id}/a2a`, message("help"));
    await submit(a.admin, lead.id, "second");
    await agent.nextTask();
    expect(agent.tasks().map(textOf)).toEqual(["first", "second"]);
  });

  test("a push call ends when its task is canceled, and a budget holds on every server", async () => {
    const [a, b] = await startPair({ MOLECULE_ENV: "development" });
    const pushed = startPushAgent(() => new Promise(() => {}));
    const { id } = await joinAs(a, { url: pushed.url });
    const taskId = await submit(a.admin, id, "never answered");
    await until(() => pushed.requests.length === 1);
    await b.admin.post(`/tasks/${taskId}/cancel`);
    await until(() => pushed.requests[0].signal.aborted);

    await b.admin.patch(`/workspaces/${id}/budget`, { token_limit: 10 });
    await b.app.db.write((tx) =>
      b.app.budgets.count(tx, id, { input_tokens: 20, output_tokens: 0, cost_usd: 0, estimated: 0 }),
    );
    expect((await a.admin.post(`/workspaces/${id}/a2a`, message("one more"))).status).toBe(402);
    expect(pushed.requests).toHaveLength(1);
  });

  test("an MCP stream gets its answers, and a revoked token ends it and every socket", async () => {
    const [a, b] = await startPair();
    const workspace = await a.workspace({ external: true });
    const path = `/workspaces/${workspace.id}`;
    const mcp = await stream(a, workspace.token, `${path}/mcp/stream`);
    const [endpoint] = await until(() => /\S+session_id=\S+/.exec(mcp.text()));
    const ping = { jsonrpc: "2.0", id: "crossed", method: "ping" };
    expect((await via(b, workspace).post(endpoint, ping)).status).toBe(200);
    await mcp.shows('"id":"crossed"');
    expect((await b.admin.post(endpoint, ping)).status).toBe(404);

    const sockets = [await linkAs(workspace), await workspace.socket("/ws")];
    for (const { id } of (await b.admin.get(`${path}/tokens`)).body.tokens)
      await b.admin.delete(`${path}/tokens/${id}`);
    for (const { closed } of sockets) expect((await closed).code).toBe(FINAL_CLOSE.revoked);
    await mcp.ended;
  });

  test("the leader launches an agent once, and its files, terminal and output are served by both", async () => {
    const [a, b] = await startPair({ MOLECULE_PROVISIONER: "process" });
    const id = await b.create();
    const path = `/workspaces/${id}`;
    await b.untilStatus(id, "online");
    const launches = (server) => server.logs.filter((line) => line.includes("provision.start")).length;
    expect([launches(a), launches(b)]).toEqual([1, 0]);

    const headers = { authorization: `Bearer ${b.admin.token}` };
    const terminal = new WebSocket(`${b.url.replace("http", "ws")}${path}/terminal`, { headers });
    let screen = "";
    terminal.onmessage = ({ data }) => {
      screen += data;
    };
    terminal.onopen = () => terminal.send("echo $((6 * 7))! > note.txt; cat note.txt; seq 200000; exit\n");
    expect((await new Promise((resolve) => terminal.addEventListener("close", resolve))).code).toBe(1000);
    expect(screen).toContain(`42!\r\n${Array.from({ length: 200_000 }, (_, at) => `${at + 1}\r\n`).join("")}`);

    const note = async () => (await b.admin.get(`${path}/files/note.txt?root=/workspace`)).body;
    expect((await note()).content).toBe("42!\n");
    expect((await b.admin.get(`${path}/files/absent?root=/workspace`)).status).toBe(404);
    await b.admin.post(`${path}/pause`);
    expect(await a.app.backend.list()).toEqual([]);
    expect((await note()).content).toBe("42!\n");
    writeFileSync(join(a.storage.MOLECULE_DATA_DIR, "workspaces", id, "console.log"), "last words");
    expect((await b.admin.get(`${path}/console`)).body.output).toBe("last words");

    await b.admin.post(`${path}/resume`);
    await b.untilStatus(id, "online");
    await a.stop();
    await until(() => launches(b) === 1);
    await b.untilStatus(id, "online");
  });
});

test.skipIf(!canCluster)("one org imported on two servers at once is created once", async () => {
  const servers = await startPair();
  const children = Array.from({ length: 30 }, (_, at) => ({ name: `Member ${at}`, children: [{ name: "Aide" }] }));
  const template = {
    name: "Org",
    workspaces: [
      { name: "Lead", children },
      { name: "Lead", children: [{ name: "Late" }] },
    ],
  };
  const answers = await Promise.all(servers.map(({ admin }) => admin.post("/org/import", { template })));
  expect(answers.map(({ status }) => status)).toEqual([201, 201]);
  const [one, other] = answers.map(({ body }) => body.workspaces);
  const places = (entries) => entries.map(({ id, parent_id }) => [id, parent_id]);
  expect(places(one)).toEqual(places(other));
  expect([...one, ...other].filter(({ skipped }) => !skipped)).toHaveLength(62);
  expect((await servers[0].admin.get("/workspaces")).body).toHaveLength(62);
});
