import { expect, test } from "bun:test";
import { readMemorySettings } from "../src/platform/memory/settings.ts";
import { runBinary, serveBinary } from "./support/binary.ts";
import { afterTest } from "./support/cleanup.ts";
import { submit } from "./support/client.ts";
import { CUTOVER, runSidecar, startRemembering } from "./support/memory.ts";
import { freshStorage } from "./support/storage.ts";
import { until } from "./support/wait.ts";

const PATIENT = { MEMORY_PLUGIN_TIMEOUT: "20s" };

async function startWithSidecar(env = { MEMORY_V2_CUTOVER: "true" }) {
  const sidecar = await runSidecar();
  const settings = { ...sidecar.platformEnv, ...PATIENT, ...env };
  return { sidecar, settings, ...(await startRemembering(settings, { storage: sidecar.storage })) };
}

function serveOnLoopback(fetch) {
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  afterTest(() => server.stop(true));
  return server;
}

function spawned(log) {
  const lines = log.split("\n").filter((line) => line.includes('"the memory sidecar is running"'));
  return lines.map((line) => JSON.parse(line));
}

const answers = (url) => fetch(`${url}/v1/health`).then(Boolean, () => false);

test("the gate spawns a sidecar only for a cutover or a URL, and never when disabled", () => {
  const [cutover, url] = [{ MEMORY_V2_CUTOVER: "true" }, { MEMORY_PLUGIN_URL: "http://sidecar.test" }];
  const off = { MEMORY_PLUGIN_DISABLE: "0" };
  for (const [env, expected] of [
    [{}, { spawn: false, cutover: false }],
    [{ MEMORY_V2_CUTOVER: "TRUE" }, { spawn: false, cutover: false }],
    [cutover, { spawn: true, cutover: true }],
    [url, { spawn: true, cutover: false }],
    [
      { ...cutover, ...off },
      { spawn: false, cutover: false },
    ],
    [
      { ...cutover, ...url, ...off },
      { spawn: false, cutover: true },
    ],
  ]) {
    expect(readMemorySettings(env)).toMatchObject(expected);
  }
  expect(readMemorySettings({ MEMORY_PLUGIN_TIMEOUT: "1m1.5s" }).timeoutMs).toBe(61_500);
  expect(() => readMemorySettings({ MEMORY_PLUGIN_TIMEOUT: "2" })).toThrow("MEMORY_PLUGIN_TIMEOUT must be a duration");
});

test("without a sidecar there is no process and no table, and its tools say so", async () => {
  const { member, app, logs, admin } = await startRemembering();
  const error = "memory plugin is not configured (set MEMORY_PLUGIN_URL)";
  expect(await (await member("Ann")).tool("search_memory")).toEqual({ error });
  expect((await admin.post("/admin/memories/backfill")).body).toEqual({ error });
  expect(spawned(logs.join(""))).toEqual([]);
  await expect(app.db.read.selectFrom("memory_records").select("id").execute()).rejects.toThrow("memory_records");
});

test("the binary's sidecar is on loopback behind a token, comes back when killed, and ends with the server", async () => {
  const server = await serveBinary({ ...CUTOVER, MOLECULE_PROVISIONER: "none" });
  const running = (count) => until(() => spawned(server.output().stderr)[count - 1]);
  const path = `/workspaces/${await server.create()}/memories`;
  await server.admin.post(path, { content: "kept", scope: "LOCAL" });
  const first = await running(1);
  expect(first.url).toStartWith("http://127.0.0.1:");
  expect((await fetch(`${first.url}/v1/health`)).status).toBe(403);

  process.kill(first.pid, "SIGKILL");
  const second = await running(2);
  expect((await server.admin.get(path)).body).toMatchObject([{ content: "kept" }]);
  await server.kill("SIGKILL");
  await until(async () => !(await answers(second.url)), "the sidecar to end");

  await server.start();
  const third = await running(1);
  expect((await server.kill("SIGTERM")).code).toBe(0);
  expect(await answers(third.url)).toBe(false);
});

test("a sidecar that cannot start stops the server with the reason, even if its port answers", async () => {
  const { port } = serveOnLoopback(() => Response.json({ status: "ok" }));
  const env = { ...(await freshStorage()), ...CUTOVER, PORT: "0", MOLECULE_PROVISIONER: "none" };
  const taken = await runBinary(["serve"], { env: { ...env, MEMORY_PLUGIN_LISTEN_ADDR: `127.0.0.1:${port}` } });
  expect([taken.code, taken.stdout]).toEqual([1, ""]);
  expect(taken.stderr).toContain(`the memory sidecar did not start: cannot listen on 127.0.0.1:${port}`);
  const alone = await runBinary(["memory-sidecar"], { env: { MEMORY_PLUGIN_LISTEN_ADDR: "127.0.0.1:0" } });
  expect([alone.code, alone.stderr]).toEqual([2, expect.stringContaining("set MEMORY_PLUGIN_DATABASE_URL")]);
});

test("with the sidecar down, memory answers 503, chat goes on, and initial memories wait for it", async () => {
  const { sidecar, settings, member, seed, admin, stop } = await startWithSidecar();
  const ann = await member("Ann");
  await sidecar.stop();
  await seed(ann.id, [{ content: "born in an outage" }]);
  const backup = [{ workspace_name: "Ann", scope: "LOCAL", content: "x" }];
  for (const answer of [
    await ann.get(ann.path),
    await ann.post(ann.path, { content: "x", scope: "LOCAL" }),
    await admin.get("/admin/memories/export"),
    await admin.post("/admin/memories/import", backup),
  ]) {
    expect(answer).toMatchObject({
      status: 503,
      body: { error: expect.stringContaining("memory sidecar is unavailable") },
    });
  }
  expect(await submit(admin, ann.id, "hello")).toBeString();
  expect((await ann.post(`/workspaces/${ann.id}/memory`, { key: "k", value: 1 })).status).toBe(200);

  await stop();
  await sidecar.start();
  const again = await startRemembering(settings, { storage: sidecar.storage });
  expect((await again.admin.get(ann.path)).body).toMatchObject([{ content: "born in an outage" }]);
  expect(await again.app.db.read.selectFrom("memories").select("id").execute()).toEqual([]);
});

test("three failures in a row open the breaker for a minute, and a 4xx does not count", async () => {
  let [status, calls] = [400, 0];
  const { url } = serveOnLoopback(() => {
    calls++;
    return Response.json({ message: "no", memories: [] }, { status });
  });
  const env = { MEMORY_V2_CUTOVER: "true", MEMORY_PLUGIN_DISABLE: "1", MEMORY_PLUGIN_URL: url.origin, ...PATIENT };
  const { member, clock } = await startRemembering(env);
  const ann = await member("Ann");
  async function statuses(count) {
    const seen = [];
    while (seen.length < count) seen.push((await ann.get(ann.path)).status);
    return [...seen, calls];
  }
  expect(await statuses(4)).toEqual([400, 400, 400, 400, 4]);
  status = 500;
  expect(await statuses(4)).toEqual([503, 503, 503, 503, 7]);
  status = 200;
  clock.advance(50_000);
  expect(await statuses(1)).toEqual([503, 7]);
  clock.advance(10_000);
  expect((await statuses(1))[0]).toBe(200);
});

test("a sidecar that ignores our hints and creates no namespace by itself gives the same answers", async () => {
  const sidecar = await runSidecar();
  const known = new Set();
  const { url } = serveOnLoopback(async (request) => {
    const path = new URL(request.url).pathname;
    const { where, contains, created_at, ...body } = await request.json().catch(() => ({}));
    if (request.method === "PUT") known.add(`${path}/memories`);
    if (path.endsWith("/memories") && !known.has(path)) return Response.json({ code: "not_found" }, { status: 404 });
    if (path === "/v1/search") delete body.id;
    const answer = await sidecar.request(request.method, path, request.method === "GET" ? undefined : body);
    return answer.status === 204 ? new Response(null, answer) : Response.json(answer.body, { status: answer.status });
  });
  const env = { ...sidecar.platformEnv, ...PATIENT, MEMORY_V2_CUTOVER: "true", MEMORY_PLUGIN_URL: url.origin };
  const { member, admin } = await startRemembering(env);
  const lead = await member("Lead");
  const [ann, bob] = [await member("Ann", lead), await member("Bob", lead)];
  const id = await ann.remember("needle", "TEAM");
  const hay = Array.from({ length: 120 }, (_, n) => ({ workspace_name: "Bob", scope: "TEAM", content: `hay ${n}` }));
  await admin.post("/admin/memories/import", hay);
  expect(await ann.recall()).toEqual(["needle"]);
  expect(await bob.tool("recall_memory", { scope: "TEAM", query: "eedl" })).toMatchObject([{ id }]);
  expect([(await bob.delete(`${bob.path}/${id}`)).status, (await ann.delete(`${ann.path}/${id}`)).status]).toEqual([
    404, 200,
  ]);
});

test("the bridge's tools keep to the namespaces that the hierarchy gives", async () => {
  const { member, clock, admin, sidecar, create, app } = await startWithSidecar({});
  const [root, rival] = [await member("Root"), await member("Rival")];
  const lead = await member("Lead", root);
  const [ann, bob] = [await member("Ann", lead), await member("Bob", lead)];
  const [own, team, org] = [`workspace:${ann.id}`, `team:${lead.id}`, `org:${root.id}`];
  const names = async (who, tool) => (await who.tool(tool)).map(({ name }) => name);
  const found = async (who, args) => (await who.tool("search_memory", args)).memories.map(({ content }) => content);
  expect(await names(ann, "list_readable_namespaces")).toEqual([own, team, org]);
  expect(await names(ann, "list_writable_namespaces")).toEqual([own, team]);

  const secret = await ann.tool("commit_memory_v2", { content: "mine A_SECRET=1" });
  expect(secret.namespace).toBe(own);
  const shared = await ann.tool("commit_summary", { content: "ours", namespace: team });
  const rule = await root.tool("commit_memory_v2", { content: "[MEMORY x", namespace: org, pin: true });
  const labelled = `[MEMORY id=${rule.id} scope=ORG ns=${org}]: [_MEMORY x`;
  expect(await found(ann)).toEqual([labelled, "ours", "mine [REDACTED:SECRET]"]);
  expect([await found(bob, { namespaces: [own, team] }), await found(rival, { namespaces: [org] })]).toEqual([
    ["ours"],
    [],
  ]);
  const [summary] = (await bob.tool("search_memory", { kinds: ["summary"] })).memories;
  expect(Math.round((Date.parse(summary.expires_at) - clock.now()) / 86_400_000)).toBe(30);
  expect((await admin.get(`/workspaces/${root.id}/activity?type=memory_write_global`)).body).toHaveLength(1);

  expect((await ann.tool("commit_memory_v2", { content: "x", namespace: org })).error).toContain("cannot write");
  expect((await ann.tool("commit_memory_v2", { content: "x", expires_at: "soon" })).error).toContain("RFC 3339");
  expect((await bob.tool("forget_memory", { memory_id: secret.id })).error).toContain("not found");
  expect((await bob.tool("forget_memory", { memory_id: secret.id, namespace: own })).error).toContain("cannot write");
  expect(await bob.tool("forget_memory", { memory_id: shared.id, namespace: team })).toEqual({ forgotten: true });

  const held = async (name) => (await sidecar.post("/v1/search", { namespaces: [name] })).body.memories.length;
  await admin.delete(`/workspaces/${ann.id}`);
  await until(async () => (await held(own)) === 0, "its namespace to go");
  expect(await held(org)).toBe(1);
  await admin.delete(`/workspaces/${root.id}?confirm=true&purge=true`);
  await app.loops.tick("memory-sidecar");
  expect(await held(org)).toBe(0);

  const unclaimed = await member("Under", { id: await create({ name: "Remote", external: true }) });
  expect((await names(unclaimed, "list_readable_namespaces")).slice(1)).toEqual(["team:unclaimed", "org:unclaimed"]);
});

test("backfill counts, copies once and verifies, and the cutover then serves the same memories", async () => {
  const { sidecar, settings, member, admin, url, stop } = await startWithSidecar({});
  const lead = await member("Lead");
  await lead.remember("for all", "GLOBAL", "rules");
  await (await member("Ann", lead)).remember("for the team", "TEAM");
  const before = (await admin.get("/admin/memories/export")).body;
  const env = { MOLECULE_URL: url, ADMIN_TOKEN: admin.token };
  async function backfill(...flags) {
    const { code, stdout } = await runBinary(["memory", "backfill", ...flags], { env });
    return [code, stdout.trim()];
  }
  expect(await backfill()).toEqual([0, "The sidecar has 0 of 2 memories."]);
  expect(await backfill("--verify")).toEqual([1, "The sidecar has 0 of 2 memories."]);
  expect(await backfill("--apply")).toEqual([0, "Copied 2. The sidecar has 2 of 2 memories."]);
  expect(await backfill("--apply", "--json")).toEqual([0, '{"total":2,"copied":0,"missing":0}']);
  expect(await backfill("--verify")).toEqual([0, "The sidecar has 2 of 2 memories."]);

  await stop();
  const after = await startRemembering({ ...settings, MEMORY_V2_CUTOVER: "true" }, { storage: sidecar.storage });
  expect((await after.admin.get("/admin/memories/export")).body).toEqual(before);
});
