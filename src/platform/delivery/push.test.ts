import { expect, test } from "bun:test";
import { joinAs, rpcReply, startPushAgent } from "../../../test/support/agents.ts";
import { afterTest } from "../../../test/support/cleanup.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { freePort } from "../../../test/support/ports.ts";
import { until } from "../../../test/support/wait.ts";

const never = () => new Promise(() => {});

async function withAgent(respond, env, overrides) {
  const server = await startPlatform(env, overrides);
  const agent = startPushAgent(respond);
  const workspace = await joinAs(server, { url: agent.url });
  const send = (body = message("hi"), headers) => server.admin.post(`/workspaces/${workspace.id}/a2a`, body, headers);
  return { server, agent, workspace, send };
}

/** Speaks raw HTTP: `answer` gives the bytes to write before the connection is closed. */
function rawAgent(answer) {
  let calls = 0;
  const listener = Bun.listen({
    hostname: "127.0.0.1",
    port: 0,
    socket: { data: (socket) => void socket.end(answer(++calls)) },
  });
  afterTest(() => listener.stop(true));
  return { url: `http://localhost:${listener.port}/`, calls: () => calls };
}

const httpOk = (body) => `HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: ${body.length}\r\n\r\n${body}`;

test("the agent gets the normalised envelope without the caller's credential, and its answer is relayed unchanged", async () => {
  const exact = '{"jsonrpc": "2.0", "result": {"parts": [{"text": "ok"}], "n": 1.0, "usage": {"input_tokens": 7}}}';
  const { server, agent, workspace } = await withAgent(() => new Response(exact));
  const response = await fetch(`${server.url}/workspaces/${workspace.id}/a2a`, {
    method: "POST",
    headers: { authorization: `Bearer ${server.admin.token}`, cookie: "a=b" },
    body: JSON.stringify({
      method: "message/send",
      extra: 1,
      params: { message: { parts: [{ type: "text", text: "hi" }] } },
    }),
  });
  expect(await response.text()).toBe(exact);

  const [{ envelope, headers }] = agent.requests;
  expect(envelope).toEqual({
    jsonrpc: "2.0",
    id: expect.any(String),
    method: "message/send",
    extra: 1,
    params: {
      message: { messageId: expect.any(String), role: "user", parts: [{ kind: "text", type: "text", text: "hi" }] },
    },
  });
  expect([headers.get("authorization"), headers.get("cookie")]).toEqual([null, null]);
  const task = (await server.admin.get(`/tasks/${response.headers.get("x-molecule-task-id")}`)).body;
  expect(task).toMatchObject({ state: "completed", result: "ok", usage: { input_tokens: 7, unpriced: true } });
  expect((await workspace.get(`/workspaces/${workspace.id}/metrics`)).body.input_tokens).toBe(7);
});

test("a repeated message is answered from the first, under its own JSON-RPC id", async () => {
  const { agent, send } = await withAgent();
  await send(message("once", { messageId: "m" }));
  expect((await send({ ...message("once", { messageId: "m" }), id: 2 })).body).toEqual(
    rpcReply({ id: 2 }, "echo: once"),
  );
  expect(agent.requests).toHaveLength(1);
});

test("an agent's errors are relayed, a redirect is not followed, and its HTML is served as text", async () => {
  const elsewhere = startPushAgent();
  const answers = [
    Response.json({ error: "out of coffee" }, { status: 418 }),
    new Response("<h1>oops</h1>", { status: 500 }),
    Response.redirect(elsewhere.url, 307),
    Response.json({ jsonrpc: "2.0", id: 1, error: { code: -1, message: "no" } }),
    new Response("<script>", { headers: { "content-type": "text/html" } }),
  ];
  const { server, send } = await withAgent(() => answers.shift());
  expect(await send()).toMatchObject({ status: 418, body: { error: "out of coffee" } });
  expect(await send()).toMatchObject({ status: 500, body: { error: "Internal Server Error" } });
  expect((await send()).status).toBe(307);
  expect(await send()).toMatchObject({ status: 200, body: { error: { message: "no" } } });
  expect((await send()).headers.get("content-type")).toStartWith("text/plain");
  expect(elsewhere.requests).toEqual([]);
  expect((await server.admin.get("/tasks?state=failed")).body.tasks).toHaveLength(4);
});

test("a message that never reached the agent may be sent again under its id", async () => {
  const server = await startPlatform();
  const workspace = await joinAs(server, { url: `http://localhost:${freePort()}/` });
  const send = () => server.admin.post(`/workspaces/${workspace.id}/a2a`, message("hi", { messageId: "m" }));
  expect(await send()).toMatchObject({ status: 502, body: { error: "failed to reach workspace agent" } });
  await workspace.post("/registry/register", { id: workspace.id, url: startPushAgent().url, agent_card: {} });
  expect((await send()).body.result.parts[0].text).toBe("echo: hi");
});

test("an answer that breaks off or never ends costs only its own task", async () => {
  const babble = () => new Response(new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(1 << 20)) }));
  const { server, send } = await withAgent((envelope) =>
    envelope.params.message.parts[0].text === "hi" ? babble() : "fine",
  );
  expect(await send()).toMatchObject({
    status: 502,
    body: { error: expect.stringContaining("10 MiB"), delivery_confirmed: true },
  });
  expect((await send(message("other"))).status).toBe(200);

  const cut = await joinAs(
    server,
    rawAgent(() => httpOk('{"result":"abcdef"}').slice(0, -5)),
  );
  const answer = await server.admin.post(`/workspaces/${cut.id}/a2a`, message("hi"));
  expect(answer).toMatchObject({ status: 502, body: { delivery_confirmed: true } });
});

test("a silent agent times out, heartbeats put that off, and the call is abandoned", async () => {
  const { server, agent, workspace, send } = await withAgent(never);
  const pass = async (seconds) => {
    server.clock.advance(seconds * 1000);
    await server.app.loops.tick("alarms");
  };
  const call = send();
  await until(() => agent.requests.length === 1);
  await pass(200);
  await workspace.beat();
  await pass(200);
  expect((await server.admin.get("/tasks")).body.tasks[0].state).toBe("working");
  await pass(101);
  expect(await call).toMatchObject({ status: 504, body: { delivery_confirmed: true } });
  await until(() => agent.requests[0].signal.aborted);
  expect(agent.requests).toHaveLength(1);
});

test("a busy agent's messages are queued, and go out oldest first, one for each heartbeat with room", async () => {
  const server = await startPlatform();
  const agent = rawAgent((call) => (call === 2 ? httpOk('{"result":{"parts":[{"text":"done"}]}}') : ""));
  const [workspace, sender, stranger] = [
    await joinAs(server, agent),
    await server.workspace(),
    await server.workspace(),
  ];
  const send = (messageId) => sender.post(`/workspaces/${workspace.id}/a2a`, message("hi", { messageId }));
  const entry = (caller, { body }) => caller.get(`/workspaces/${workspace.id}/a2a/queue/${body.queue_id}`);

  const [first, second] = [await send("1"), await send("2")];
  expect(second).toMatchObject({ status: 202, body: { queued: true, queue_depth: 2 } });
  expect((await send("1")).body.queue_id).toBe(first.body.queue_id);
  expect((await entry(stranger, first)).status).toBe(404);

  await workspace.beat({ active_tasks: 1 });
  await workspace.beat({ active_tasks: 0 });
  await untilState(server, first.body.queue_id, "completed");
  expect((await entry(sender, first)).body).toMatchObject({ status: "completed", attempts: 2, priority: 50 });
  await until(async () => (await entry(workspace, second)).body.last_error.includes("closed the connection"));
  expect((await entry(workspace, second)).body).toMatchObject({ status: "queued", attempts: 1 });
  expect(agent.calls()).toBe(3);

  expect((await server.admin.post("/admin/a2a-queue/drop-stale")).body).toEqual({ dropped: 0 });
  server.clock.advance(61 * 60_000);
  expect((await server.admin.post("/admin/a2a-queue/drop-stale")).body).toEqual({ dropped: 1 });
  expect((await entry(sender, second)).body.status).toBe("dropped");
});

test("a new message does not overtake the queue, and each answer lets the next one go", async () => {
  const seen = [];
  const dial = async (_, __, { body }) => {
    if (seen.push(JSON.parse(body).params.message.parts[0].text) > 1) return Response.json({ result: {} });
    throw Object.assign(new Error("dropped"), { code: "ECONNRESET" });
  };
  const { server, workspace, send } = await withAgent(undefined, {}, { dial });
  const queued = [await send(message("a")), await send(message("b")), await send(message("c"))];
  expect(queued.map(({ status, body }) => `${status} ${body.queue_depth}`)).toEqual(["202 1", "202 2", "202 3"]);
  expect(seen).toEqual(["a"]);

  await workspace.beat();
  await untilState(server, queued[2].body.queue_id, "completed");
  expect((await send(message("d"))).status).toBe(200);
  expect(seen).toEqual(["a", "a", "b", "c", "d"]);
});

test("a queue holds nothing back from an agent that sends no heartbeats, whose next answer sets it going", async () => {
  const server = await startPlatform();
  const agent = rawAgent((call) => (call === 1 ? "" : httpOk('{"result":{}}')));
  const { id } = await joinAs(server, agent);
  const send = () => server.admin.post(`/workspaces/${id}/a2a`, message("hi"));
  const { queue_id } = (await send()).body;
  server.clock.advance(61_000);
  await server.app.loops.tick("liveness");
  expect((await server.read(id)).status).toBe("offline");
  expect((await send()).status).toBe(200);
  await untilState(server, queue_id, "completed");
});

test.each([
  [502, "completed", 2],
  [500, "failed", 1],
])("a delegation that is answered with %d ends as %s, after %d calls", async (status, state, calls) => {
  const answers = [new Response(null, { status }), "done"];
  const { server, agent, workspace } = await withAgent(() => answers.shift());
  const lead = await server.workspace();
  await lead.post(`/workspaces/${lead.id}/delegate`, { target_id: workspace.id, task: "job" });
  await until(async () => {
    server.clock.advance(1000);
    await server.app.loops.tick("alarms");
    return (await lead.get(`/workspaces/${lead.id}/delegations`)).body[0].status === state;
  });
  expect(agent.requests).toHaveLength(calls);
});

test("a message is tried five times at most, and an agent with its own sessions gets no queue", async () => {
  const server = await startPlatform();
  const agent = rawAgent(() => "");
  const workspace = await joinAs(server, agent);
  const send = () => server.admin.post(`/workspaces/${workspace.id}/a2a`, message("hi"));
  const { queue_id } = (await send()).body;
  await until(
    async () => (await workspace.beat()) && (await server.admin.get(`/tasks/${queue_id}`)).body.state === "failed",
  );
  expect(agent.calls()).toBe(5);

  await workspace.beat({ runtime_metadata: { capabilities: { session: true } } });
  const refused = await send();
  expect(refused).toMatchObject({ status: 503, body: { busy: true, native_session: true, retry_after: 30 } });
  expect(refused.headers.get("retry-after")).toBe("30");
});

test("a call that the server's stop cut short goes out again with the same ids", async () => {
  let calls = 0;
  const { server, agent, workspace } = await withAgent(() => (++calls === 1 ? never() : "second time"));
  const id = await submit(server.admin, workspace.id, "job");
  await until(() => calls === 1);
  await server.stop();

  const again = await startPlatform({}, { storage: server.storage });
  expect((await untilState(again, id, "completed")).result).toBe("second time");
  expect(agent.requests[1].envelope).toEqual(agent.requests[0].envelope);
});

test("the address is checked again at each delivery, and the checked one is dialled", async () => {
  let address = "93.184.216.34";
  const dialled = [];
  const dial = async (to, url) => {
    dialled.push([to, url.host]);
    return Response.json({ result: {} });
  };
  const server = await startPlatform({}, { resolve: async () => [address], dial });
  const { id } = await joinAs(server, { url: "https://agent.example.com/a2a" });
  expect((await server.admin.post(`/workspaces/${id}/a2a`, message("hi"))).status).toBe(200);

  address = "10.0.0.5";
  const refused = await server.admin.post(`/workspaces/${id}/a2a`, message("hi"));
  expect([refused.status, refused.body.error]).toEqual([502, "workspace URL is not publicly routable"]);
  expect(dialled).toEqual([["93.184.216.34", "agent.example.com"]]);
});

test("an answer that is nested too deeply fails its task, and the lists go on working", async () => {
  const { server, workspace, send } = await withAgent(() => new Response("[".repeat(60_000) + "]".repeat(60_000)));
  expect(await send()).toMatchObject({ status: 502, body: { error: "the agent's answer is nested too deeply" } });
  expect((await server.admin.get(`/workspaces/${workspace.id}/activity`)).body).toMatchObject([{ status: "error" }]);
});

test("the activity row holds both bodies and the tool trace, and a search finds the answer", async () => {
  const answer = (envelope) => rpcReply(envelope, "Wednesday", { metadata: { tool_trace: [{ tool: "calendar" }] } });
  const { workspace, send } = await withAgent(answer);
  const { body } = await send(message("when?"));
  const own = `/workspaces/${workspace.id}`;
  expect((await workspace.get(`${own}/activity`)).body).toMatchObject([
    { request_body: message("when?"), response_body: body, tool_trace: [{ tool: "calendar" }] },
  ]);
  expect((await workspace.get(`${own}/session-search?q=wednes`)).body).toMatchObject([{ response_body: body }]);
});

test("a question about a task is not held behind the queue", async () => {
  const server = await startPlatform();
  const { id } = await joinAs(
    server,
    rawAgent((call) => (call === 1 ? "" : httpOk('{"result":{}}'))),
  );
  const send = (body) => server.admin.post(`/workspaces/${id}/a2a`, body);
  expect((await send(message("hi"))).status).toBe(202);
  expect((await send({ method: "tasks/get", params: { id: "x" } })).status).toBe(200);
});
