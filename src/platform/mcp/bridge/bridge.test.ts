import { expect, test } from "bun:test";
import { SUPPORTED_PROTOCOL_VERSIONS } from "@modelcontextprotocol/sdk/types.js";
import { joinAs, startPushAgent } from "../../../../test/support/agents.ts";
import { submit, untilState } from "../../../../test/support/client.ts";
import { startPlatform } from "../../../../test/support/platform.ts";
import { until } from "../../../../test/support/wait.ts";

/** A client that knows JSON-RPC and nothing more of MCP. */
function bare(workspace, sender = workspace) {
  const post = (body, headers) => sender.post(`/workspaces/${workspace.id}/mcp`, body, headers);
  const rpc = async (method, params) => (await post({ jsonrpc: "2.0", id: 1, method, params })).body;
  const call = (name, args) => rpc("tools/call", { name, arguments: args });
  const json = async (name, args) => JSON.parse((await call(name, args)).result.content[0].text);
  return { ...workspace, post, rpc, call, json };
}

const external = async (server, fields) => bare(await server.workspace({ external: true, ...fields }));

test("a bare client needs no handshake, and each fault has its code", async () => {
  const server = await startPlatform();
  const me = await external(server, { name: "Me", role: "Tester", tier: 2 });
  const own = { id: me.id, name: "Me", role: "Tester", status: "online", tier: 2 };
  expect(await me.json("get_workspace_info")).toEqual(own);
  for (const protocolVersion of SUPPORTED_PROTOCOL_VERSIONS.filter((version) => version >= "2024-11-05")) {
    expect((await me.rpc("initialize", { protocolVersion })).result.protocolVersion).toBe(protocolVersion);
  }

  const call = (params) => ({ id: 1, method: "tools/call", params });
  for (const [body, status, code] of [
    ["{oops", 400, -32700],
    [[], 400, -32600],
    ["7", 400, -32600],
    [{ method: "tools/call", params: { name: "list_peers" } }, 400, -32600],
    [{ id: 1, method: "constructor" }, 200, -32601],
    [call("list_peers"), 200, -32602],
    [call({ name: "delegate_task", arguments: { task: "x" } }), 200, -32602],
    [call({ name: "send_message_to_user", arguments: { message: "a\0b" } }), 200, -32602],
    [call({ name: "no_such_tool" }), 200, -32000],
  ]) {
    expect(await me.post(body)).toMatchObject({ status, body: { error: { code } } });
  }
  expect(await me.post({ method: "notifications/initialized" })).toMatchObject({ status: 202, body: "" });
  expect((await me.post([{ id: "a", method: "ping" }, { method: "notifications/x" }])).body).toMatchObject([
    { id: "a" },
  ]);
  expect((await me.post({ id: 1, method: "ping" }, { "mcp-protocol-version": "1999" })).status).toBe(400);
  expect((await me.post(" ".repeat(2 ** 20 + 1))).status).toBe(413);
});

test("a token has 120 calls a minute, batched or not", async () => {
  const server = await startPlatform();
  const [me, other] = [await external(server), await external(server)];
  const ping = { id: 1, method: "ping" };
  for (const size of [50, 50, 20]) expect((await me.post(Array(size).fill(ping))).status).toBe(200);
  expect(await me.post(ping)).toMatchObject({ status: 429, body: { retry_after: expect.any(Number) } });
  expect((await other.post(ping)).status).toBe(200);
});

test("a workspace comes online by calling, stays so while it waits, and goes offline after silence", async () => {
  const server = await startPlatform();
  const me = await external(server);
  await bare(me, server.admin).rpc("ping");
  expect((await server.read(me.id)).status).toBe("awaiting_agent");

  const waiting = me.json("wait_for_message");
  await server.untilStatus(me.id, "online");
  for (let beats = 0; beats < 3; beats++) {
    const before = (await server.read(me.id)).last_heartbeat_at;
    server.clock.advance(25_000);
    await until(async () => (await server.read(me.id)).last_heartbeat_at > before);
  }
  const task_id = await submit(server.admin, me.id, "hello");
  expect(await waiting).toMatchObject({ task_id, text: "hello" });
  server.clock.advance(61_000);
  await server.untilStatus(me.id, "offline");
  await me.rpc("ping");
  expect((await server.read(me.id)).status).toBe("online");
}, 20_000);

test("calls leave alone a push, link or paused workspace, and what an agent reported", async () => {
  const server = await startPlatform();
  const [push, link] = [await joinAs(server, startPushAgent()), await server.workspace()];
  const [paused, poll] = [await joinAs(server), await joinAs(server)];
  await server.admin.post(`/workspaces/${paused.id}/pause`);
  await poll.beat({ current_task: "reading", active_tasks: 2 });
  server.clock.advance(10_000);
  for (const workspace of [push, link, paused]) {
    const before = await server.read(workspace.id);
    await bare(workspace).rpc("ping");
    expect(await server.read(workspace.id)).toEqual(before);
  }
  expect((await bare(push).call("wait_for_message")).error.message).toContain("by push");
  await bare(poll).rpc("ping");
  expect(await server.read(poll.id)).toMatchObject({ current_task: "reading", active_tasks: 2 });
});

test("a message is given until it is answered, and a reply that comes too late says so", async () => {
  const server = await startPlatform();
  const [me, other] = [await external(server), await external(server)];
  expect(await me.json("wait_for_message", { timeout_secs: 0.01, skip: null })).toEqual({ timeout: true });
  const task_id = await submit(server.admin, me.id, "first");
  for (const _ of [1, 2]) expect((await me.json("wait_for_message")).task_id).toBe(task_id);
  const waiting = me.json("wait_for_message", { skip: [task_id] });
  const second = await submit(server.admin, me.id, "second");
  expect((await waiting).task_id).toBe(second);

  expect((await other.call("reply_to_message", { task_id, text: "mine" })).error.message).toBe("task not found");
  for (const _ of [1, 2]) expect((await me.json("reply_to_message", { task_id, text: "a" })).status).toBe("completed");
  expect((await me.call("reply_to_message", { task_id, text: "b" })).error.message).toContain("not delivered");
  await me.call("send_message_to_user", { message: "by chat" });
  expect((await untilState(server, second, "completed")).result).toBe("by chat");
});

test("a delegation that outlasts 30 s names the task to check, and only its sender can check it", async () => {
  const server = await startPlatform();
  const [me, peer] = [await external(server), await external(server)];
  await peer.rpc("ping");
  const delegating = me.call("delegate_task", { workspace_id: peer.id, task: "slow" });
  const job = await peer.json("wait_for_message");
  server.clock.advance(30_000);
  const [, task_id] = /check_task_status with task_id (\S+)/.exec((await delegating).error.message);
  const check = (who) => who.json("check_task_status", { workspace_id: peer.id, task_id });
  expect((await check(me)).status).toBe("queued");
  await peer.call("reply_to_message", { task_id: job.task_id, text: "done" });
  expect(await check(me)).toEqual({ task_id, status: "completed", target_id: peer.id, result: "done" });
  expect((await check(peer)).status).toBe("not_found");
});

test("delegation obeys the hierarchy and budgets", async () => {
  const server = await startPlatform();
  const lead = await joinAs(server);
  const member = bare(await joinAs(server, { parent_id: lead.id }));
  const [stranger, broke] = [await joinAs(server), await joinAs(server, { parent_id: lead.id, budget_limit: 1 })];
  await broke.beat({ monthly_spend: 5 });
  for (const name of ["delegate_task", "delegate_task_async"]) {
    const refusal = async ({ id }) => (await member.call(name, { workspace_id: id, task: "x" })).error;
    expect(await refusal(stranger)).toEqual({ code: -32000, message: expect.stringContaining("hierarchy") });
    expect((await refusal(broke)).message).toContain("budget");
  }
  const refused = await lead.post(`/workspaces/${lead.id}/delegate`, { target_id: broke.id, task: "x" });
  expect(await bare(lead).json("check_task_status", { task_id: refused.body.delegation_id })).toMatchObject({
    status: "failed",
    error: "workspace budget limit exceeded",
  });
  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);
  const sent = await member.json("delegate_task_async", { workspace_id: lead.id, task: "x" });
  expect(sent).toEqual({ task_id: expect.any(String), status: "dispatched", target_id: lead.id });
});
