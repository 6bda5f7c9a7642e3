import { expect, test } from "bun:test";
import { joinAs } from "../../../test/support/agents.ts";
import { message } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";

const register = (caller, id, more) => caller.post("/registry/register", { id, agent_card: { name: "Card" }, ...more });
const noNames = { resolve: async () => [] };

test("a new external workspace is claimed once, by one of two racing calls", async () => {
  const server = await startPlatform();
  const id = await server.create({ name: "Remote", external: true });
  const answers = await Promise.all([register(server.anonymous, id), register(server.anonymous, id)]);
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 401]);

  const { body } = answers.find(({ status }) => status === 200);
  expect(body).toEqual({
    status: "registered",
    delivery_mode: "poll",
    auth_token: expect.stringMatching(/^[\w-]{43}$/),
  });
  expect(await server.read(id)).toMatchObject({ name: "Remote", status: "online", agent_card: { name: "Card" } });
  expect((await register(server.as(body.auth_token), id)).body).toEqual({
    status: "registered",
    delivery_mode: "poll",
  });
});

test("nobody claims a workspace that is managed, a day old, removed, unknown, or whose token was used", async () => {
  const server = await startPlatform();
  const old = await server.create({ external: true });
  server.clock.advance(24 * 3_600_000 + 1000);
  const used = await server.workspace({ external: true });
  await used.post(`/workspaces/${used.id}/external/rotate`);
  const removed = await server.create({ external: true });
  await server.admin.delete(`/workspaces/${removed}`);

  for (const id of [await server.create(), old, used.id, removed, crypto.randomUUID()]) {
    expect((await register(server.anonymous, id)).status).toBe(401);
  }
  expect((await register(server.admin, removed)).status).toBe(410);
});

test("an admin who registers an unknown id creates an external root named after the card", async () => {
  const server = await startPlatform();
  const id = crypto.randomUUID();
  expect((await register(server.admin, id, { url: "http://localhost:9" })).body.delivery_mode).toBe("push");
  expect(await server.read(id)).toMatchObject({ name: "Card", runtime: "external", parent_id: null, status: "online" });
});

test("the id of an unclaimed workspace appears in nothing that another workspace can read", async () => {
  const server = await startPlatform();
  const root = await server.workspace();
  const events = await root.socket("/ws");
  const secret = await server.create({ external: true });
  const child = await server.workspace({ parent_id: secret });
  const marker = await server.create();
  await events.next(({ workspace_id }) => workspace_id === marker);

  const seen = [
    events.frames,
    (await root.get(`/registry/${root.id}/peers`)).body,
    (await child.get(`/registry/${child.id}/peers`)).body,
    (await child.get(`/workspaces/${child.id}`)).body,
  ];
  expect(JSON.stringify(seen)).not.toContain(secret);
  expect((await root.get(`/registry/discover/${secret}`)).status).toBe(404);
  expect((await root.post(`/workspaces/${secret}/a2a`, message("hi"))).status).toBe(404);
  expect((await root.post("/registry/check-access", { caller_id: root.id, target_id: secret })).body.allowed).toBe(
    false,
  );

  await register(server.anonymous, secret);
  expect((await child.get(`/workspaces/${child.id}`)).body.parent_id).toBe(secret);
});

test("the mode is the one chosen last, and a refused registration changes nothing", async () => {
  const server = await startPlatform({}, noNames);
  const agent = await server.workspace({ external: true });
  const mode = async (more) => (await register(agent, agent.id, more)).body.delivery_mode;
  expect(await mode({ url: "remote://no-inbound" })).toBe("poll");
  expect(await mode({ url: "http://localhost:9" })).toBe("push");
  expect(await mode({ delivery_mode: "poll" })).toBe("poll");
  expect(await mode({ url: "http://localhost:9" })).toBe("poll");
  expect((await server.admin.get(`/registry/discover/${agent.id}`)).body.url).toBe("");

  const before = await server.read(agent.id);
  for (const [more, cause] of [
    [{ delivery_mode: "pigeon" }, "delivery_mode"],
    [{ delivery_mode: "push" }, "url is required"],
    [{ url: "http://127.0.0.1:9" }, "blocked address"],
    [{ url: "http://nowhere.test" }, "cannot be resolved"],
    [{ agent_card: [] }, "invalid request body"],
    [{ id: "7" }, "invalid request body"],
  ]) {
    const { status, body } = await register(agent, agent.id, { agent_card: { name: "Changed" }, ...more });
    expect([status, body.error]).toEqual([400, expect.stringContaining(cause)]);
  }
  expect(await server.read(agent.id)).toEqual(before);
});

test("heartbeats move the status between online and degraded, but never out of paused", async () => {
  const server = await startPlatform();
  const agent = await joinAs(server);
  async function after(report) {
    expect((await agent.beat(report)).body).toEqual({ status: "ok" });
    return (await server.read(agent.id)).status;
  }
  expect(await after({ error_rate: 0.49 })).toBe("online");
  expect(await after({ error_rate: 0.5, sample_error: "boom" })).toBe("degraded");
  expect(await after({ error_rate: 0.1 })).toBe("degraded");
  expect(await after({ runtime_state: "wedged" })).toBe("degraded");
  expect(await after({ runtime_state: "ok" })).toBe("online");
  expect(await after({ error_rate: 1, runtime_metadata: { capabilities: { status_mgmt: true } } })).toBe("online");
  await after({ active_tasks: 2, current_task: "sums", uptime_seconds: 9 });
  expect(await server.read(agent.id)).toMatchObject({ active_tasks: 2, current_task: "sums", last_error_rate: 0 });

  await after({ current_task: "Fix 😀".slice(0, 5), sample_error: "a\0b" });
  expect(await server.read(agent.id)).toMatchObject({ current_task: "Fix \uFFFD", last_sample_error: "a\uFFFDb" });

  await server.admin.post(`/workspaces/${agent.id}/pause`);
  expect(await after({})).toBe("paused");
  await register(agent, agent.id);
  expect((await agent.get(`/workspaces/${agent.id}/state`)).body).toMatchObject({ paused: true, deleted: false });
  await server.admin.post(`/workspaces/${agent.id}/resume`);
  expect((await server.read(agent.id)).status).toBe("offline");
  expect(await after({})).toBe("online");
});

test("sixty seconds of silence mean offline, counted afresh after a server start", async () => {
  const first = await startPlatform();
  const [quiet, lively] = [await joinAs(first), await joinAs(first)];
  async function statusesAfter(server, seconds) {
    server.clock.advance(seconds * 1000);
    await server.app.loops.tick("liveness");
    return [(await server.read(quiet.id)).status, (await server.read(lively.id)).status];
  }
  expect(await statusesAfter(first, 50)).toEqual(["online", "online"]);
  await lively.beat();
  await quiet.get(`/workspaces/${quiet.id}/activity`);
  expect(await statusesAfter(first, 11)).toEqual(["offline", "online"]);
  await first.stop();

  const second = await startPlatform({}, { storage: first.storage, startedLaterMs: 3_600_000 });
  expect(await statusesAfter(second, 50)).toEqual(["offline", "online"]);
  expect(await statusesAfter(second, 11)).toEqual(["offline", "offline"]);
});

test("peers are siblings, then children, then the parent, and follow a move", async () => {
  const server = await startPlatform();
  const lead = await joinAs(server, { name: "Lead" });
  const me = await joinAs(server, { name: "Me", parent_id: lead.id });
  await joinAs(server, { name: "Child", parent_id: me.id, role: "Écrivain" });
  await joinAs(server, { name: "Sibling", parent_id: lead.id });
  const uncle = await joinAs(server, { name: "Uncle" });
  const names = async (query = "") => (await me.get(`/registry/${me.id}/peers${query}`)).body.map(({ name }) => name);
  const allowed = async () => (await me.post("/registry/check-access", { caller_id: me.id, target_id: uncle.id })).body;

  expect(await names()).toEqual(["Sibling", "Child", "Lead"]);
  expect(await names("?q=éCRIV")).toEqual(["Child"]);
  expect(await allowed()).toEqual({ allowed: false });
  await server.admin.patch(`/workspaces/${me.id}`, { parent_id: null });
  expect(await names()).toEqual(["Lead", "Uncle", "Child"]);
  expect(await allowed()).toEqual({ allowed: true });
});

test("discover tells a missing header from a missing credential and a missing address", async () => {
  const server = await startPlatform();
  const id = await server.create({ delivery_mode: "push" });
  const path = `/registry/discover/${id}`;
  expect(await server.anonymous.get(path)).toMatchObject({
    status: 400,
    body: { error: "X-Workspace-ID header is required" },
  });
  expect((await server.anonymous.get(path, { "x-workspace-id": id })).status).toBe(401);
  expect(await server.admin.get(path)).toMatchObject({ status: 503, body: { status: "provisioning" } });
  expect((await server.admin.get(`/registry/discover/${crypto.randomUUID()}`)).status).toBe(404);
});
