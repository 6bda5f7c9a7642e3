import { expect, test } from "bun:test";
import { Elysia } from "elysia";
import { routeTable } from "../src/infra/http/routing.ts";
import { joinAs } from "./support/agents.ts";
import { message } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";

// Stated here, apart from the routes, so that opening one up takes a change in two places.
const OPEN_TO_ANYONE = [
  "GET /",
  "GET /assets/:name",
  "GET /auth/session",
  "GET /buildinfo",
  "GET /health",
  "GET /ready",
  "GET /registry/discover/:id",
  "GET /webhooks/:type",
  "POST /auth/sign-in",
  "POST /auth/sign-out",
  "POST /registry/register",
  "POST /webhooks/:type",
  "POST /webhooks/github",
  "POST /webhooks/github/:id",
];

const OPEN_TO_ANY_WORKSPACE = [
  "GET /a2a/:id/.well-known/agent-card.json",
  "GET /channels/adapters",
  "GET /plugins",
  "GET /plugins/sources",
  "GET /schemas/:name",
  "GET /tasks/:id",
  "GET /workspaces/:id/a2a/queue/:queueId",
  "GET /workspaces/:id/schedules/health",
  "GET /ws",
  "POST /a2a/:id",
  "POST /registry/check-access",
  "POST /registry/heartbeat",
  "POST /registry/update-card",
  "POST /tasks/:id/cancel",
  "POST /tasks/:id/reply",
  "POST /workspaces/:id/a2a",
  "POST /workspaces/:id/delegate",
];

const ADMIN_ONLY_ON_A_WORKSPACE = [
  "DELETE /workspaces/:id",
  "DELETE /workspaces/:id/plugins/:name",
  "GET /workspaces/:id/console",
  "GET /workspaces/:id/terminal",
  "POST /workspaces/:id/duplicate",
  "PATCH /workspaces/:id/budget",
  "POST /workspaces/:id/agent/move",
  "POST /workspaces/:id/approvals/:approvalId/decide",
  "POST /workspaces/:id/pause",
  "POST /workspaces/:id/resume",
];

const OWN_TOKEN_ONLY = [
  "GET /workspaces/:id/link",
  "GET /workspaces/:id/secrets/values",
  "POST /workspaces/:id/llm/:provider/*",
  "POST /workspaces/:id/web/fetch",
  "POST /workspaces/:id/web/relay",
  "POST /workspaces/:id/web/search",
];

function admitted(route) {
  if (OPEN_TO_ANYONE.includes(route)) return ["anonymous", "itself", "another", "admin"];
  if (OPEN_TO_ANY_WORKSPACE.includes(route)) return ["itself", "another", "admin"];
  if (OWN_TOKEN_ONLY.includes(route)) return ["itself"];
  const isOwn = / \/(workspaces|registry)\/:id(\/|$)/.test(route) && !ADMIN_ONLY_ON_A_WORKSPACE.includes(route);
  return isOwn ? ["itself", "admin"] : ["admin"];
}

test("every route admits exactly the callers it should: anonymous, a workspace, another workspace, an admin", async () => {
  const server = await startPlatform();
  const another = await server.workspace();
  const found = {};
  const wanted = {};
  const faults = [];

  for (const { method, path } of server.app.routes) {
    const route = `${method} ${path}`;
    const itself = await server.workspace();
    const url = server.url + path.replace(":id", itself.id).replace(/:\w+|\*/g, "x");
    const tokens = { anonymous: undefined, another: another.token, itself: itself.token, admin: server.admin.token };
    wanted[route] = admitted(route).sort();
    found[route] = [];
    for (const [caller, token] of Object.entries(tokens)) {
      const headers = token ? { authorization: `Bearer ${token}` } : {};
      const response = await fetch(url, { method, headers, body: method === "GET" ? undefined : "{}" });
      const isStream = response.headers.get("content-type")?.includes("event-stream");
      const text = isStream ? await response.body.cancel() : await response.text();
      if (!/admin auth|workspace auth token|own token/.test(response.ok ? "" : text)) found[route].push(caller);
      else if (response.status !== 401 && response.status !== 403) faults.push(`${route}: ${response.status}`);
      if (response.status === 500) faults.push(`${route} as ${caller}: 500`);
    }
    found[route].sort();
  }

  expect(found).toEqual(wanted);
  expect(faults).toEqual([]);
  const named = [...OPEN_TO_ANYONE, ...OPEN_TO_ANY_WORKSPACE, ...ADMIN_ONLY_ON_A_WORKSPACE, ...OWN_TOKEN_ONLY];
  expect(named.filter((route) => !(route in found))).toEqual([]);
});

test("a route that does not say who may call it stops the server from starting", () => {
  expect(() => routeTable(new Elysia().get("/forgotten", () => "open"))).toThrow("GET /forgotten does not declare");
});

async function threeLevels(server) {
  const director = await joinAs(server, { name: "Director" });
  const lead = await joinAs(server, { name: "Lead", parent_id: director.id });
  const member = await joinAs(server, { name: "Member", parent_id: lead.id });
  return { director, lead, member };
}

test("a member cannot reach its lead's lead by any route", async () => {
  const server = await startPlatform();
  const { director, lead, member } = await threeLevels(server);

  const sent = await member.post(`/workspaces/${director.id}/a2a`, message("hello"));
  expect([sent.status, sent.body.error]).toEqual([
    403,
    "access denied: workspaces cannot communicate per hierarchy rules",
  ]);
  expect((await member.get(`/registry/discover/${director.id}`)).status).toBe(403);
  await member.post(`/workspaces/${member.id}/delegate`, { target_id: director.id, task: "hello" });
  expect((await member.get(`/workspaces/${member.id}/delegations`)).body[0]).toMatchObject({ status: "failed" });
  expect((await member.get(`/registry/${member.id}/peers`)).body.map((peer) => peer.id)).toEqual([lead.id]);
  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);

  expect((await member.post(`/workspaces/${lead.id}/a2a`, message("hello"))).status).toBe(200);
});

test("a member cannot pose as another caller", async () => {
  const server = await startPlatform();
  const { director, lead, member } = await threeLevels(server);
  const sendAs = async (sender, claimed) =>
    (await sender.post(`/workspaces/${director.id}/a2a`, message("hi"), { "x-workspace-id": claimed })).status;

  expect(await sendAs(member, lead.id)).toBe(401);
  expect(await sendAs(server.anonymous, lead.id)).toBe(401);
  for (const claimed of ["system:scheduler", "webhook:github", "channel:slack", "test:x"]) {
    expect([await sendAs(member, claimed), await sendAs(server.admin, claimed)]).toEqual([403, 403]);
  }
  expect(await sendAs(server.admin, member.id)).toBe(403);
  expect((await member.post("/registry/heartbeat", { workspace_id: lead.id })).status).toBe(401);
  expect((await member.post("/registry/update-card", { workspace_id: lead.id, agent_card: {} })).status).toBe(401);
  expect((await member.post("/registry/register", { id: lead.id, agent_card: {} })).status).toBe(401);
  expect((await member.post("/registry/check-access", { caller_id: lead.id, target_id: director.id })).status).toBe(
    403,
  );
  expect((await member.post(`/workspaces/${lead.id}/delegate`, { target_id: director.id, task: "x" })).status).toBe(
    401,
  );
  const forged = { activity_type: "agent_log", source_id: lead.id };
  expect((await member.post(`/workspaces/${member.id}/activity`, forged)).status).toBe(403);
  expect((await server.admin.get("/tasks")).body.tasks).toEqual([]);
});

test("a member cannot promote itself", async () => {
  const server = await startPlatform();
  const { member } = await threeLevels(server);
  const before = await server.read(member.id);

  for (const change of [
    { parent_id: null },
    { tier: 4 },
    { runtime: "builtin" },
    { workspace_dir: "/home/x" },
    { budget_limit: 1e9 },
  ]) {
    expect((await member.patch(`/workspaces/${member.id}`, { name: "Boss", ...change })).status).toBe(403);
  }
  await member.patch(`/workspaces/${member.id}`, { status: "online", effective_runtime: "builtin" });
  expect((await member.post("/org/tokens", {})).status).toBe(401);
  expect((await member.post("/auth/sign-in", { token: member.token })).status).toBe(401);
  expect(await server.read(member.id)).toEqual(before);
});

test("a refusal does not reveal whether a workspace exists", async () => {
  const server = await startPlatform();
  const [known, stranger] = [await server.create(), await server.workspace()];
  for (const caller of [server.anonymous, stranger]) {
    const [real, madeUp] = await Promise.all([known, crypto.randomUUID()].map((id) => caller.get(`/workspaces/${id}`)));
    expect([real.status, real.body]).toEqual([401, madeUp.body]);
  }
});
