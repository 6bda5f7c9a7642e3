import { expect, test } from "bun:test";
import { linkAs, textOf } from "../../../test/support/agents.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";

async function linked(server, fields) {
  const workspace = await server.workspace(fields);
  return { workspace, id: workspace.id, agent: await linkAs(workspace) };
}

test("an agent that links is online, and its answer is the reply to the call", async () => {
  const server = await startPlatform();
  const { id, agent } = await linked(server, { name: "Analyst", secrets: { KEY: "value" } });
  expect(await server.read(id)).toMatchObject({
    status: "online",
    delivery_mode: "link",
    agent_card: { name: "Scripted" },
  });
  expect(agent.setup).toMatchObject({
    workspace: { name: "Analyst" },
    secrets: { KEY: "value" },
    model: { model: null },
  });

  const call = server.admin.post(`/workspaces/${id}/a2a`, { ...message("2 + 2?"), id: "mine" });
  const task = await agent.nextTask();
  agent.answer(task, "4");
  expect((await call).body).toEqual({
    jsonrpc: "2.0",
    id: "mine",
    result: {
      kind: "message",
      role: "agent",
      messageId: expect.any(String),
      taskId: task.id,
      contextId: "user",
      parts: [{ kind: "text", text: "4" }],
    },
  });
  await agent.released(task);
  const [row] = (await server.admin.get(`/workspaces/${id}/activity`)).body;
  expect(row).toMatchObject({ activity_type: "a2a_receive", source_id: null, status: "ok", data: { text: "2 + 2?" } });
});

test("a failed task is a JSON-RPC error that names the cause", async () => {
  const server = await startPlatform();
  const { id, agent } = await linked(server);
  const call = server.admin.post(`/workspaces/${id}/a2a`, message("go"));
  agent.send({ type: "failed", task_id: (await agent.nextTask()).id, error: "the model is overloaded" });
  expect(await call).toMatchObject({ status: 200, body: { error: { message: "the model is overloaded" } } });
});

test("tasks wait for the agent, and start oldest first within its limit", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ max_concurrent_tasks: 2 });
  for (const text of ["a", "b", "c", "d"]) await submit(server.admin, workspace.id, text);
  const agent = await linkAs(workspace);
  const [first] = [await agent.nextTask(), await agent.nextTask()];
  await agent.call("peers");
  expect(agent.tasks().map(textOf)).toEqual(["a", "b"]);

  agent.answer(first, "done");
  expect(textOf(await agent.nextTask())).toBe("c");
  await server.admin.patch(`/workspaces/${workspace.id}`, { max_concurrent_tasks: 3 });
  expect(textOf(await agent.nextTask())).toBe("d");
});

test("past 1,000 waiting tasks more are refused", async () => {
  const server = await startPlatform();
  const id = await server.create();
  for (let sent = 0; sent < 1000; sent += 100) {
    await Promise.all(Array.from({ length: 100 }, () => submit(server.admin, id, "x")));
  }
  const refused = await server.admin.post(`/workspaces/${id}/a2a`, message("one more"));
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, "30"]);
});

test("a member can ask its waiting lead a question, and both finish", async () => {
  const server = await startPlatform();
  const lead = await linked(server, { name: "Lead" });
  const member = await linked(server, { name: "Member", parent_id: lead.id });
  const asked = server.ask(lead.id, "write the report");

  const job = await lead.agent.nextTask();
  const report = lead.agent.waitFor(job, await lead.agent.delegate(job, member, "draft it"));
  const draft = await member.agent.nextTask();
  const reply = member.agent.waitFor(draft, await member.agent.delegate(draft, lead, "how long?"));
  const question = await lead.agent.nextTask();
  expect(question.sender).toEqual({ id: member.id, name: "Member" });
  lead.agent.answer(question, "one page");
  member.agent.answer(draft, `a draft of ${(await reply).result}`);
  lead.agent.answer(job, (await report).result);

  expect(await asked).toBe("a draft of one page");
  const tree = (await server.admin.get(`/tasks/${job.id}`)).body;
  expect(tree.children).toMatchObject([
    { message: "draft it", children: [{ message: "how long?", state: "completed" }] },
  ]);
  expect((await member.workspace.get(`/tasks/${job.id}`)).status).toBe(404);
});

test("a task that waits over HTTP frees its slot too", async () => {
  const server = await startPlatform();
  const [lead, peer] = [await linked(server), await linked(server)];
  await submit(server.admin, lead.id, "job");
  const job = await lead.agent.nextTask();
  const call = lead.workspace.post(`/workspaces/${peer.id}/a2a`, message("help"));
  const help = await peer.agent.nextTask();
  await submit(peer.workspace, lead.id, "with what?");
  lead.agent.answer(await lead.agent.nextTask(), "everything");
  peer.agent.answer(help, "helped");
  expect((await call).body.result.parts[0].text).toBe("helped");
  expect((await server.admin.get(`/tasks/${job.id}`)).body.children).toHaveLength(1);
});

test("the answer to a wait is held until the task has a slot again", async () => {
  const server = await startPlatform();
  const [lead, peer] = [await linked(server), await linked(server)];
  await submit(server.admin, lead.id, "first");
  await submit(server.admin, lead.id, "second");
  const first = await lead.agent.nextTask();
  const delegation = await lead.agent.delegate(first, peer, "help");
  let resumed = false;
  const waiting = lead.agent.waitFor(first, delegation).then(() => {
    resumed = true;
  });
  const second = await lead.agent.nextTask();
  peer.agent.answer(await peer.agent.nextTask(), "helped");
  await untilState(server, delegation.id, "completed");
  await lead.agent.call("peers");
  expect(resumed).toBe(false);
  lead.agent.answer(second, "done");
  await waiting;
});

test("canceling a task cancels what it caused, and tells each agent to stop", async () => {
  const server = await startPlatform();
  const [lead, peer] = [await linked(server), await linked(server)];
  const id = await submit(server.admin, lead.id, "job");
  const job = await lead.agent.nextTask();
  await lead.agent.delegate(job, peer, "part");
  const part = await peer.agent.nextTask();

  expect((await lead.workspace.post(`/tasks/${id}/cancel`)).status).toBe(403);
  expect((await server.admin.post(`/tasks/${id}/cancel`)).body.state).toBe("canceled");
  await Promise.all([lead.agent.released(job), peer.agent.released(part)]);
  peer.agent.answer(part, "too late");
  await expect(lead.agent.delegate(job, peer, "more")).rejects.toThrow("was canceled");
  expect((await server.admin.get(`/tasks/${id}`)).body.children).toMatchObject([{ state: "canceled", result: null }]);
});

test("a task that is interrupted three times fails with the reason, and the next one goes on", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const id = await submit(server.admin, workspace.id, "poison");
  await submit(server.admin, workspace.id, "harmless");
  for (const attempt of [1, 2, 3]) {
    const agent = await linkAs(workspace);
    expect(await agent.nextTask()).toMatchObject({ id, attempt });
    agent.close();
  }
  expect(textOf(await (await linkAs(workspace)).nextTask())).toBe("harmless");
  expect((await untilState(server, id, "failed")).error).toContain("gave up after 3 attempts");
});

test("an agent that kept working through a dropped link carries on, and the older link is closed", async () => {
  const server = await startPlatform();
  const { workspace, id, agent: before } = await linked(server);
  const asked = server.ask(id, "long job");
  const task = await before.nextTask();

  const ended = crypto.randomUUID();
  const after = await linkAs(workspace, { running: [task.id, ended] });
  expect((await before.closed).code).toBe(4001);
  await after.released({ id: ended });
  expect(await after.nextTask()).toMatchObject({ id: task.id, attempt: 1 });
  after.answer(task, "finished");
  expect(await asked).toBe("finished");
  expect((await server.read(id)).status).toBe("online");
});

test("streamed text and tool calls reach watchers, and a reader who comes late", async () => {
  const server = await startPlatform();
  const { id, agent } = await linked(server);
  const events = await server.admin.socket("/ws");
  const task_id = await submit(server.admin, id, "go");
  const task = await agent.nextTask();
  const call = { id: "c1", name: "list_peers", state: "ok", input: "{}" };
  agent.send({ type: "text", task_id, offset: 0, delta: "Hel" });
  agent.send({ type: "text", task_id, offset: 3, delta: "lo" });
  agent.send({ type: "tool", task_id, call });
  await events.next(({ event }) => event === "TASK_TOOL");

  expect(events.frames.filter(({ event }) => event === "TASK_TEXT").map(({ payload }) => payload.delta)).toEqual([
    "Hel",
    "lo",
  ]);
  expect((await server.admin.get(`/tasks/${task_id}`)).body).toMatchObject({
    partial_result: "Hello",
    tool_calls: [call],
  });
  agent.answer(task, "Hello");
  expect((await untilState(server, task_id, "completed")).tool_calls).toEqual([call]);
});

test("a conversation is remembered by sender and context, and no one reads another's", async () => {
  const server = await startPlatform();
  const { id, agent } = await linked(server);
  const peer = await server.workspace();
  async function turn(sender, text, fields) {
    await submit(sender, id, text, fields);
    const task = await agent.nextTask();
    agent.answer(task, `re: ${text}`, { transcript: [text] });
    return task.history;
  }
  await turn(server.admin, "private");
  expect(await turn(server.admin, "again")).toEqual([
    { message: "private", result: "re: private", transcript: ["private"] },
  ]);
  expect(await turn(server.admin, "fresh", { contextId: "other" })).toEqual([]);
  expect(await turn(peer, "snoop", { contextId: "user" })).toEqual([]);
});

test("a changed secret reaches the agent without a restart", async () => {
  const server = await startPlatform();
  const { agent } = await linked(server);
  await server.admin.put("/settings/secrets", { key: "TEAM_KEY", value: "new" });
  expect((await agent.next((frame) => frame.type === "setup")).secrets).toEqual({ TEAM_KEY: "new" });
});

test("an agent cannot save a config that would stop it from starting, or answer another's task", async () => {
  const server = await startPlatform();
  const [own, other] = [await linked(server), await linked(server)];
  await expect(own.agent.call("write_config", { path: "config.yaml", content: "a: [" })).rejects.toThrow("config.yaml");
  await expect(own.agent.call("write_config", { path: "../x", content: "" })).rejects.toThrow('".."');

  const id = await submit(server.admin, other.id, "not yours");
  own.agent.answer(await other.agent.nextTask(), "forged");
  await expect(own.agent.waitFor({ id }, { id })).rejects.toThrow("task not found");
  expect((await server.admin.get(`/tasks/${id}`)).body.state).toBe("working");
});

test("a malformed frame closes the link with its cause, and one of a newer kind is ignored", async () => {
  const server = await startPlatform();
  const { id, agent } = await linked(server, { external: true });
  agent.send({ type: "from-the-future" });
  await agent.call("peers");
  agent.send({ type: "done", task_id: "x" });
  expect(await agent.closed).toMatchObject({ code: 4003, reason: "bad done frame: result is required" });
  await server.untilStatus(id, "offline");
});

test("pausing keeps the work in hand for later; deleting ends it", async () => {
  const server = await startPlatform();
  const { workspace, id, agent } = await linked(server, { external: true });
  const call = server.admin.post(`/workspaces/${id}/a2a`, message("job"));
  const task = await agent.nextTask();

  await server.admin.post(`/workspaces/${id}/pause`);
  await agent.closed;
  await expect(linkAs(workspace)).rejects.toThrow("refused");
  expect(await server.admin.post(`/workspaces/${id}/a2a`, message("more"))).toMatchObject({
    status: 503,
    body: { status: "paused" },
  });
  await server.admin.post(`/workspaces/${id}/resume`);
  const back = await linkAs(workspace);
  expect(await back.nextTask()).toMatchObject({ id: task.id, attempt: 1 });

  await server.admin.delete(`/workspaces/${id}`);
  expect((await back.closed).code).toBe(4002);
  expect(await call).toMatchObject({ status: 404, body: { error: "workspace was removed" } });
});

test("a message that was queued before the agent joined is delivered over its link", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  const queued = await server.admin.post(`/workspaces/${workspace.id}/a2a`, message("early"));
  expect(queued.body).toEqual({ status: "queued", delivery_mode: "poll", method: "message/send" });
  const agent = await linkAs(workspace);
  const task = await agent.nextTask();
  agent.answer(task, "got it");
  await untilState(server, task.id, "completed");
  expect((await workspace.get(`/workspaces/${workspace.id}/activity`)).body).toHaveLength(1);
});

test("a task in hand moves to the inbox when its agent turns to polling", async () => {
  const server = await startPlatform();
  const { workspace, id, agent } = await linked(server, { external: true });
  const call = server.admin.post(`/workspaces/${id}/a2a`, message("job"));
  await agent.nextTask();
  await workspace.post("/registry/register", { id, agent_card: {}, delivery_mode: "poll" });
  agent.close();
  expect((await call).body.status).toBe("queued");
  expect((await workspace.get(`/workspaces/${id}/inbox`)).body.tasks).toMatchObject([{ message: "job" }]);
});
