import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { joinAs } from "../../../test/support/agents.ts";
import { submit } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { seeded } from "../../../test/support/seeded.ts";
import { readConfigKeys } from "./config-yaml.ts";

test("a new workspace has the defaults, and list and get agree", async () => {
  const server = await startPlatform();
  const { status, body } = await server.admin.post("/workspaces", {
    name: "R&D [EU]",
    tier: 0,
    canvas: { x: 5 },
    odd: 1,
  });
  expect([status, body]).toEqual([
    201,
    { id: body.id, status: "provisioning", awareness_namespace: expect.any(String), workspace_access: "none" },
  ]);
  const workspace = await server.read(body.id);
  expect(workspace).toMatchObject({ name: "R&D [EU]", role: null, tier: 2, runtime: "builtin", agent_card: null });
  expect(workspace).toMatchObject({ x: 5, y: 0, collapsed: false, max_concurrent_tasks: 1, active_tasks: 0, url: "" });
  expect((await server.admin.get("/workspaces")).body).toEqual([workspace]);
});

test("any name and role is stored as it is, in the record and in config.yaml", async () => {
  const server = await startPlatform();
  const text = fc.oneof(
    fc.string({ unit: "grapheme", minLength: 1 }),
    fc.constantFrom("no", "1e3", "a: b #c", "- [x]", "'\""),
  );
  await fc.assert(
    fc.property(
      text.filter((name) => name.trim() !== ""),
      text,
      async (name, role) => {
        const id = await server.create({ name, role: `${role}\nruntime: other` });
        expect((await server.read(id)).name).toBe(name);
        const keys = readConfigKeys(await server.app.workspaces.folders.read(id));
        expect(keys).toMatchObject({ name, description: `${role}\nruntime: other`, runtime: "builtin" });
      },
    ),
    seeded(40),
  );
});

test("a bad request names its cause and creates nothing", async () => {
  const server = await startPlatform();
  for (const [fields, error, detail] of [
    [{ name: undefined }, "invalid workspace payload", "name is required"],
    [{ tier: "high" }, "invalid workspace payload", "tier"],
    [{ secrets: "KEY=value" }, "invalid workspace payload", "secrets"],
    [{ canvas: [1, 2] }, "invalid workspace payload", "canvas"],
    [{ role: "a\0b" }, "invalid workspace payload", "NUL"],
    [{ name: "\ud83d" }, "invalid workspace payload", "surrogate"],
    [{ name: "n".repeat(256) }, "invalid workspace fields", "name"],
    [{ model: "a\nb" }, "invalid workspace fields", "model"],
    [{ tier: 9 }, "invalid workspace fields", "tier"],
    [{ template: "../../etc" }, "invalid template", "template"],
    [{ workspace_dir: "//etc/x" }, "invalid workspace directory", "system folder"],
    [{ workspace_access: "read_only" }, "invalid workspace access", "workspace_dir"],
    [{ parent_id: crypto.randomUUID() }, "parent_id does not name a live workspace"],
    [{ external: true, url: "http://169.254.169.254/" }, "blocked address"],
    [{ secrets: { "TWO\nLINES": "1" } }, "no space"],
    [{ secrets: { GOOD: "1", "BAD KEY": "2" } }, "BAD KEY"],
  ]) {
    const { status, body } = await server.admin.post("/workspaces", { name: "Fine", ...fields });
    expect([status, body.error]).toEqual([400, expect.stringContaining(error)]);
    if (detail) expect(body.detail).toContain(detail);
  }
  expect((await server.admin.post("/workspaces", "{name")).body.error).toBe("invalid workspace payload");
  expect((await server.admin.get("/workspaces/7")).body).toEqual({ error: "invalid workspace ID" });
  expect((await server.admin.get(`/workspaces/${crypto.randomUUID()}`)).status).toBe(404);
  expect([(await server.admin.get("/workspaces")).body, (await server.admin.get("/events")).body]).toEqual([[], []]);
});

test("an external workspace gets a token once, and set-up texts without it", async () => {
  const server = await startPlatform({ EXTERNAL_PLATFORM_URL: "https://team.example.com/" });
  const { body } = await server.admin.post("/workspaces", { name: "Remote", runtime: "external" });
  const { auth_token, ...texts } = body.connection;
  expect(body).toMatchObject({ external: true, status: "awaiting_agent" });
  expect(texts.registry_endpoint).toBe("https://team.example.com/registry/register");
  expect(JSON.stringify(texts)).not.toContain(auth_token);

  const own = `/workspaces/${body.id}`;
  expect((await server.as(auth_token).get(`${own}/external/connection`)).body.connection).toEqual({
    ...texts,
    auth_token: "",
  });
  const rotated = (await server.as(auth_token).post(`${own}/external/rotate`)).body.connection.auth_token;
  expect([(await server.as(auth_token).get(own)).status, (await server.as(rotated).get(own)).status]).toEqual([
    401, 200,
  ]);
  expect((await server.admin.post(`/workspaces/${await server.create()}/external/rotate`)).status).toBe(400);

  const withUrl = await server.admin.post("/workspaces", { name: "Push", external: true, url: "http://localhost:9" });
  expect(withUrl.body).toEqual({ id: withUrl.body.id, external: true, status: "online" });
});

test("a change applies all its fields or none, and no team may contain itself", async () => {
  const server = await startPlatform();
  const lead = await server.create({ name: "Lead" });
  const member = await server.create({ parent_id: await server.create({ parent_id: lead }) });
  for (const parent_id of [lead, member, "7"]) {
    expect((await server.admin.patch(`/workspaces/${lead}`, { name: "Changed", parent_id })).status).toBe(400);
  }
  expect((await server.read(lead)).name).toBe("Lead");

  const [a, b] = [await server.create(), await server.create()];
  const crossed = await Promise.all(
    [
      [a, b],
      [b, a],
    ].map(([id, parent_id]) => server.admin.patch(`/workspaces/${id}`, { parent_id })),
  );
  expect(crossed.map(({ status }) => status).sort()).toEqual([200, 400]);

  const changed = await server.admin.patch(`/workspaces/${lead}`, { collapsed: true, workspace_dir: "/srv/x" });
  expect(changed.body).toEqual({ status: "updated", needs_restart: true });
  expect([(await server.read(lead)).collapsed, (await server.read(member)).status]).toEqual([true, "provisioning"]);
  for (const route of ["expand", "collapse"])
    expect((await server.admin.post(`/workspaces/${lead}/${route}`)).status).toBe(410);
});

test("deleting a team asks first, then removes all of it, and its agents learn why to stop", async () => {
  const server = await startPlatform();
  const lead = await server.create();
  const member = await joinAs(server, { name: "QA", parent_id: lead });
  const intern = await server.create({ parent_id: member.id });
  expect(await server.admin.delete(`/workspaces/${lead}`)).toMatchObject({
    status: 409,
    body: { status: "confirmation_required", children: [{ id: member.id, name: "QA" }], children_count: 1 },
  });
  expect((await server.admin.get("/workspaces")).body).toHaveLength(3);

  expect((await server.admin.delete(`/workspaces/${lead}?confirm=true`)).body).toEqual({
    status: "removed",
    cascade_deleted: 2,
  });
  const removals = (await server.admin.get("/events")).body.filter((event) => event.event_type === "WORKSPACE_REMOVED");
  expect(removals.map((event) => event.workspace_id).reverse()).toEqual([intern, member.id, lead]);
  expect(await member.get(`/workspaces/${member.id}`)).toMatchObject({
    status: 410,
    body: { error: "workspace removed" },
  });
  expect(await member.get(`/workspaces/${member.id}/state`)).toMatchObject({
    status: 404,
    body: { deleted: true, status: "removed" },
  });
  expect((await member.beat()).status).toBe(401);
  expect((await server.admin.get(`/workspaces/${lead}?include_removed=true`)).body.status).toBe("removed");
});

test("purging leaves no row that names the workspace", async () => {
  const server = await startPlatform();
  const agent = await joinAs(server, { secrets: { KEY: "v" } });
  await submit(server.admin, agent.id, "hello");
  await agent.patch(`/workspaces/${agent.id}/config`, { a: 1 });
  await agent.post(`/workspaces/${agent.id}/delegate`, { target_id: crypto.randomUUID(), task: "x" });
  expect((await server.admin.delete(`/workspaces/${agent.id}?purge=true`)).body.status).toBe("purged");

  const sql = server.app.db.read;
  for (const { name } of await sql.introspection.getTables()) {
    expect(JSON.stringify(await sql.selectFrom(name).selectAll().execute())).not.toContain(agent.id);
  }
});

test("the agent record, the free-form config and the viewport are kept", async () => {
  const server = await startPlatform();
  const [one, two] = [await server.workspace(), await server.create()];
  const agent = `/workspaces/${one.id}/agent`;
  expect([(await one.patch(agent, { model: "a" })).status, (await one.post(agent, {})).status]).toEqual([404, 400]);
  expect([(await one.post(agent, { model: "a" })).status, (await one.post(agent, { model: "a" })).status]).toEqual([
    201, 409,
  ]);
  const { agent_id, ...replaced } = (await one.patch(agent, { model: "b" })).body;
  expect(replaced).toEqual({ model: "b", old_model: "a" });
  const moved = await server.admin.post(`${agent}/move`, { target_workspace_id: two });
  expect(moved.body).toEqual({ agent_id, model: "b", from_workspace: one.id, to_workspace: two });
  expect((await one.delete(agent)).status).toBe(404);
  expect((await server.admin.delete(`/workspaces/${two}/agent`)).body).toEqual({ status: "removed", agent_id });

  const config = `/workspaces/${one.id}/config`;
  await one.patch(config, { a: { deep: 1 }, b: 1 });
  await one.patch(config, { a: { other: 2 } });
  expect((await one.patch(config, [1])).body.error).toBe("invalid JSON");
  expect((await one.patch(config, { big: "x".repeat(300_000) })).status).toBe(413);
  expect((await one.get(config)).body).toEqual({ data: { a: { other: 2 }, b: 1 } });

  expect((await server.admin.get("/canvas/viewport")).body).toEqual({ x: 0, y: 0, zoom: 1 });
  expect((await server.admin.put("/canvas/viewport", { x: 1.5, y: -2, zoom: 0.5 })).body).toEqual({ status: "saved" });
  expect((await server.admin.get("/canvas/viewport")).body).toEqual({ x: 1.5, y: -2, zoom: 0.5 });
});

test("many cards are placed in one write, which passes over the deleted and refuses a bad position whole", async () => {
  const server = await startPlatform();
  const [kept, gone] = [await server.create(), await server.create()];
  await server.admin.delete(`/workspaces/${gone}`);
  const place = (...positions) => server.admin.patch("/canvas/positions", { positions });
  expect((await place({ id: kept, x: 5, y: 6 }, { id: gone, x: 1, y: 1 })).body).toEqual({ status: "saved", count: 1 });
  expect((await place({ id: kept, x: 7, y: 7 }, { id: kept, x: 1e12, y: 0 })).status).toBe(400);
  expect(await server.read(kept)).toMatchObject({ x: 5, y: 6 });
});

test("an admin mounts and unmounts a folder, and a mount never lacks one", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const change = (fields, caller = server.admin) => caller.patch(`/workspaces/${workspace.id}`, fields);
  const refused = { status: 400, body: { error: "invalid workspace access" } };

  expect(await change({ workspace_access: "read_only" })).toMatchObject(refused);
  await change({ workspace_dir: "/srv/shop" });
  expect((await change({ workspace_access: "read_write" }, workspace)).status).toBe(403);
  expect(await change({ workspace_access: "all" })).toMatchObject(refused);
  expect((await change({ workspace_access: "read_only" })).body).toEqual({ status: "updated", needs_restart: true });
  expect(await change({ workspace_dir: null })).toMatchObject(refused);
  expect(await server.read(workspace.id)).toMatchObject({ workspace_dir: "/srv/shop", workspace_access: "read_only" });

  await change({ workspace_dir: null, workspace_access: "none" });
  expect(await server.read(workspace.id)).toMatchObject({ workspace_dir: null, workspace_access: "none" });
});
