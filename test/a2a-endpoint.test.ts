import { expect, test } from "bun:test";
import { AgentCard } from "@a2a-js/sdk";
import { codeOf, collect, connect, VERSIONS } from "./support/a2a-clients.ts";
import { joinSdkAgent } from "./support/a2a-servers.ts";
import { joinAs, linkAs, textOf } from "./support/agents.ts";
import { message } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";

const V1 = { "a2a-version": "1.0" };
const rpc = (method, params) => ({ jsonrpc: "2.0", id: 7, method, params });
const cardPath = (id) => `/a2a/${id}/.well-known/agent-card.json`;

test("a card has the outside address and the bearer scheme, and nothing of the agent's own connection", async () => {
  const server = await startPlatform({ EXTERNAL_PLATFORM_URL: "https://team.example:8443" });
  const { id, post } = await joinAs(server, { name: "Scout", role: "Finds things" });
  const own = {
    url: "http://inside.example",
    skills: ["search", { id: "sum", tags: [1, "math"] }, 7],
    signatures: [{}],
  };
  await post("/registry/update-card", { workspace_id: id, agent_card: own });
  const url = `https://team.example:8443/a2a/${id}`;

  const old = (await server.admin.get(cardPath(id))).body;
  expect(old).toMatchObject({
    name: "Scout",
    description: "Finds things",
    protocolVersion: "0.3.0",
    url,
    securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
    security: [{ bearer: [] }],
    skills: [
      { id: "search", name: "search", tags: [] },
      { id: "sum", tags: ["math"] },
    ],
  });
  const current = (await server.admin.get(cardPath(id), V1)).body;
  const read = AgentCard.fromJSON(current);
  expect(read.supportedInterfaces).toMatchObject(VERSIONS.map((protocolVersion) => ({ url, protocolVersion })));
  expect(read.securitySchemes.bearer.scheme).toMatchObject({
    $case: "httpAuthSecurityScheme",
    value: { scheme: "bearer" },
  });
  expect(Object.keys(read.securityRequirements[0].schemes)).toEqual(["bearer"]);
  expect(JSON.stringify([old, current])).not.toMatch(/inside|signatures/);
});

test("the card and every method follow the chart, and refusals keep the proxy's status", async () => {
  const server = await startPlatform();
  const lead = await server.workspace();
  const member = await joinAs(server, { parent_id: lead.id });
  const outsider = await server.workspace();
  const path = `/a2a/${member.id}`;
  const statuses = async (caller) =>
    [
      await caller.get(cardPath(member.id)),
      await caller.post(path, message("hi", { messageId: "m" })),
      await caller.post(path, rpc("tasks/list")),
    ].map(({ status }) => status);
  expect(await statuses(server.anonymous)).toEqual([401, 401, 401]);
  expect(await statuses(outsider)).toEqual([403, 403, 403]);
  expect(await statuses(server.as(server.admin.token, { "x-workspace-id": outsider.id }))).toEqual([403, 403, 403]);
  expect(await statuses(lead)).toEqual([200, 200, 200]);
  expect((await lead.post(`/a2a/${crypto.randomUUID()}`, message("hi"))).status).toBe(404);
  expect((await lead.post(path, message("x".repeat(1 << 20), { messageId: "m" }))).status).toBe(413);
  await server.admin.post(`/workspaces/${lead.id}/pause`);
  expect(await server.admin.post(`/a2a/${lead.id}`, message("hi", { messageId: "m" }))).toMatchObject({
    status: 503,
    body: { id: 1, error: { code: -32000, data: { status: "paused" } } },
  });
  expect((await server.admin.get("/tasks")).body.tasks).toMatchObject([{ source: lead.id, target_id: member.id }]);
});

test("a bad request gets the protocol's code and a cause, and stores nothing", async () => {
  const server = await startPlatform();
  const { id } = await joinAs(server);
  const sent = { messageId: "m", role: "ROLE_USER", parts: [{ text: "hi" }] };
  const send = (changes, more) => rpc("SendMessage", { message: { ...sent, ...changes }, ...more });
  const cases = [
    ["{", V1, -32700, "invalid JSON"],
    [[send()], V1, -32600, "one JSON-RPC request"],
    [{ ...send(), jsonrpc: "1" }, V1, -32600, "jsonrpc"],
    [{ ...send(), id: {} }, V1, -32600, "id"],
    [send(), { "a2a-version": "2.0" }, -32009, "2.0"],
    [send(), {}, -32601, "A2A-Version: 1.0"],
    [message("hi"), V1, -32601, "SendMessage"],
    [rpc("constructor"), V1, -32601, "constructor"],
    [rpc("SendMessage", []), V1, -32602, "object"],
    [send({ messageId: null }), V1, -32602, "messageId is required"],
    [send({ messageId: "m".repeat(201) }), V1, -32602, "200 characters"],
    [send({ role: "user" }), V1, -32602, "ROLE_USER"],
    [send({ parts: [] }), V1, -32602, "parts"],
    [send({ parts: [{ text: "a" }, { text: 1 }] }), V1, -32602, "parts.1"],
    [message("", { messageId: "m", parts: [{ kind: "file", file: {} }] }), {}, -32602, "parts.0"],
    [send({ taskId: "unknown" }), V1, -32001, "not found"],
    [send({}, { configuration: { taskPushNotificationConfig: {} } }), V1, -32003, "push"],
    [rpc("tasks/pushNotificationConfig/set"), {}, -32003, "push"],
    [rpc("GetExtendedAgentCard"), V1, -32004, "extended"],
    [rpc("agent/getAuthenticatedExtendedCard"), {}, -32007, "extended"],
    [rpc("GetTask", {}), V1, -32602, "id is required"],
    [rpc("ListTasks", { pageSize: 101 }), V1, -32602, "pageSize"],
    [rpc("ListTasks", { pageToken: "x" }), V1, -32602, "pageToken"],
    [rpc("ListTasks", { status: "working" }), V1, -32602, "status"],
    [rpc("ListTasks", { statusTimestampAfter: "soon" }), V1, -32602, "RFC 3339"],
  ];
  for (const [body, headers, code, cause] of cases) {
    expect(await server.admin.post(`/a2a/${id}`, body, headers)).toMatchObject({
      status: 200,
      body: { jsonrpc: "2.0", error: { code, message: expect.stringContaining(cause) } },
    });
  }
  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);
});

test("a workspace lists, reads and cancels only its own tasks, a page at a time", async () => {
  const server = await startPlatform();
  const [target, other] = [await joinAs(server), await joinAs(server)];
  const [mine, theirs] = await Promise.all(
    [await server.workspace(), other].map(({ token }) => connect("1.0", server, target.id, token)),
  );
  const sent = [];
  for (const text of ["a", "b", "c"]) sent.unshift(await mine.send(text));
  await theirs.send("d");
  await target.post(`/tasks/${sent[0].id}/reply`, { text: "done" });

  const first = await mine.list({ pageSize: 2 });
  const second = await mine.list({ pageSize: 2, pageToken: first.nextPageToken });
  expect([...first.tasks, ...second.tasks].map(({ id }) => id)).toEqual(sent.map(({ id }) => id));
  expect([first.totalSize, second.totalSize, second.nextPageToken, first.tasks[0].text]).toEqual([3, 3, "", ""]);
  const completed = await mine.list({ status: "TASK_STATE_COMPLETED", includeArtifacts: true, historyLength: 0 });
  expect(completed.tasks).toMatchObject([{ text: "done" }]);
  expect(completed.tasks[0].history).toBeUndefined();
  expect((await mine.list({ contextId: sent[1].contextId })).tasks).toMatchObject([{ id: sent[1].id }]);
  expect((await mine.list({ statusTimestampAfter: "2999-01-01T00:00:00Z" })).totalSize).toBe(0);
  expect((await server.admin.post(`/a2a/${target.id}`, rpc("tasks/list"))).body.result.totalSize).toBe(4);

  const { id } = sent[1];
  const elsewhere = await connect("1.0", server, other.id);
  const calls = [
    theirs.get(id),
    theirs.cancel(id),
    theirs.send("x", { taskId: id }),
    collect(theirs.subscribe(id)),
    elsewhere.get(id),
  ];
  expect(await Promise.all(calls.map(codeOf))).toEqual(Array(5).fill(-32001));
  expect((await target.post(`/a2a/${target.id}`, rpc("tasks/cancel", { id }))).status).toBe(403);
  expect((await mine.get(id)).state).toBe("submitted");
  expect(await codeOf(collect(mine.subscribe(sent[0].id)))).toBe(-32004);
});

test("a task of several turns is listed once, under its present state", async () => {
  const server = await startPlatform();
  const agent = await joinSdkAgent(server, "1.0", ({ continued }) =>
    continued ? { artifact: "ok" } : { state: "input-required", remark: "Sure?" },
  );
  const client = await connect("1.0", server, agent.id);
  const [answered, waiting] = [await client.send("a"), await client.send("b")];
  expect(await codeOf(client.send("yes", { taskId: answered.id, contextId: "another" }))).toBe(-32602);
  await client.send("yes", { taskId: answered.id });
  const listed = async (status) => (await client.list({ status })).tasks.map(({ id }) => id);
  expect(await listed()).toEqual([waiting.id, answered.id]);
  expect(await listed("TASK_STATE_INPUT_REQUIRED")).toEqual([waiting.id]);
  expect(await listed("TASK_STATE_COMPLETED")).toEqual([answered.id]);
});

test("text that an agent takes back replaces the artifact, and a failure ends the stream with its cause", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const agent = await linkAs(workspace);
  const events = (await connect("0.3", server, workspace.id)).stream("go");
  await events.next();
  const task_id = (await agent.nextTask()).id;
  for (const [offset, delta] of [
    [0, "Let me"],
    [6, " look"],
    [0, "Found"],
  ])
    agent.send({ type: "text", task_id, offset, delta });
  agent.send({ type: "failed", task_id, error: "the model is down" });
  const rest = await collect(events);
  expect(rest.filter(({ artifact }) => artifact).map(({ append, text }) => [append, text])).toEqual([
    [false, "Let me"],
    [true, " look"],
    [false, "Found"],
  ]);
  expect(rest.at(-1)).toMatchObject({ state: "failed", remark: "the model is down", final: true });
});

test.each(["send", "stream"])("a lead that waits in a %s can be asked a question meanwhile", async (how) => {
  const server = await startPlatform();
  const lead = await server.workspace({ max_concurrent_tasks: 1 });
  const member = await server.workspace({ parent_id: lead.id });
  const [leadAgent, memberAgent] = [await linkAs(lead), await linkAs(member)];
  await (await connect("1.0", server, lead.id)).send("plan", { blocking: false });
  await leadAgent.nextTask();

  const toMember = await connect("1.0", server, member.id, lead.token);
  const waiting = how === "send" ? toMember.send("work") : collect(toMember.stream("work")).then((all) => all.at(-1));
  const work = await memberAgent.nextTask();
  const question = (await connect("0.3", server, lead.id, member.token)).send("which?");
  const asked = await leadAgent.nextTask();
  expect(textOf(asked)).toBe("which?");
  leadAgent.answer(asked, "that one");
  memberAgent.answer(work, (await question).text);
  expect((await waiting).state).toBe("completed");
});
