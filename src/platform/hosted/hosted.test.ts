import { expect, test } from "bun:test";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { startPlatform } from "../../../test/support/platform.ts";
import { fakeUpstream } from "../../../test/support/tenants.ts";
import { lookupIn } from "../orgs/variables.ts";
import { createMembers } from "./members.ts";

async function hosted(answer, overrides) {
  const members = new Set(["mcp_session=ada"]);
  const upstream = fakeUpstream(
    answer ?? (({ headers }) => Response.json({ member: members.has(headers.cookie), user_id: "ada" })),
  );
  const env = { CP_UPSTREAM_URL: upstream.url, MOLECULE_ORG_SLUG: "acme", MOLECULE_ORG_ID: "org-1" };
  const server = await startPlatform(env, overrides);
  const visitor = (name, origin = server.url) => server.as(undefined, { cookie: `mcp_session=${name}`, origin });
  return { server, upstream, members, visitor };
}

/** `fetch` would tidy the path before sending it. */
async function statusOfRaw({ url }, path) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  socket.write(`GET ${path} HTTP/1.1\r\nHost: acme.test\r\nCookie: mcp_session=ada\r\nConnection: close\r\n\r\n`);
  return Number((await text(socket)).split(" ")[1]);
}

test("a self-hosted server has no /cp, and takes no control plane's cookie", async () => {
  const server = await startPlatform({ MOLECULE_ORG_SLUG: "acme" });
  const visitor = server.as(undefined, { cookie: "mcp_session=ada" });
  expect((await visitor.get("/cp/auth/me")).status).toBe(404);
  expect((await visitor.get("/auth/session")).body).toEqual({ signed_in: false });
  expect(server.app.loops.liveness()).not.toHaveProperty("member-sessions");
  await expect(startPlatform({ CP_UPSTREAM_URL: "ftp://plane.test" })).rejects.toThrow("CP_UPSTREAM_URL must be");
});

test("an allowed call goes through with its credentials, and its redirect and cookies come back unchanged", async () => {
  const headers = new Headers({ location: "https://provider.test/" });
  for (const cookie of ["a=1; Path=/", "b=2; HttpOnly"]) headers.append("set-cookie", cookie);
  const { server, upstream } = await hosted(() => new Response("moved", { status: 302, headers }));
  const passed = { cookie: "mcp_session=ada", authorization: "Bearer key", origin: server.url };
  const answer = await fetch(`${server.url}/cp//%6Frgs/acme?a=%2F&b`, {
    method: "POST",
    body: "not JSON",
    redirect: "manual",
    headers: { ...passed, "x-forwarded-for": "203.0.113.9", "x-molecule-admin-token": "posing" },
  });
  expect([answer.status, answer.headers.get("location"), await answer.text()]).toEqual([
    302,
    "https://provider.test/",
    "moved",
  ]);
  expect(answer.headers.getSetCookie()).toEqual(["a=1; Path=/", "b=2; HttpOnly"]);
  const sent = { ...passed, host: new URL(upstream.url).host, "x-forwarded-for": "203.0.113.9, 127.0.0.1" };
  expect(upstream.calls).toMatchObject([
    { method: "POST", path: "/cp/orgs/acme?a=%2F&b", body: "not JSON", headers: sent },
  ]);
  expect(upstream.calls[0].headers).not.toHaveProperty("x-molecule-admin-token");

  await upstream.down();
  expect(await server.anonymous.get("/cp/orgs")).toMatchObject({ status: 502, body: "control plane unavailable" });
});

test("a refused request sends nothing upstream", async () => {
  const { server, upstream, visitor } = await hosted();
  const paths = ["/cp", "/cp/admin/orgs", "/cp/auth/../admin/orgs", "/cp/auth/%2e%2e/admin/orgs", "/cp/auth/..\\admin"];
  paths.push(
    "/cp/auth/..%2Fadmin",
    "/cp/auth/%252e%252e/admin",
    "//cp//admin",
    "/%63p/admin",
    "/cp/auth/%00",
    "/cp/orgs/%",
  );
  for (const path of paths) expect([path, await statusOfRaw(server, path)]).toEqual([path, 404]);
  expect(await visitor("ada").post("/cp/workspaces/provision", {})).toMatchObject({ status: 404, body: "" });
  expect((await visitor("ada", "http://other.test").delete("/cp/orgs/acme")).status).toBe(403);
  expect((await visitor("ada").post("/cp/orgs", "x".repeat(2 ** 20 + 1))).status).toBe(413);
  expect(upstream.calls).toEqual([]);
});

test("a member is an admin for 30 s at a time, and a refusal stands for 5 s", async () => {
  const { server, upstream, members, visitor } = await hosted();
  const statusOf = async (name) => (await visitor(name).get("/workspaces")).status;
  expect(await Promise.all(["ada", "ada", "bob", "bob"].map(statusOf))).toEqual([200, 200, 401, 401]);
  expect(upstream.calls.map(({ path }) => path)).toEqual(Array(2).fill("/cp/auth/tenant-member?slug=acme"));
  const session = (await visitor("ada").get("/auth/session")).body;
  expect(session).toEqual({ signed_in: true, hosted: { slug: "acme", home: null, has_cookie: true } });

  members.clear();
  members.add("mcp_session=bob");
  expect(await statusOf("bob")).toBe(401);
  server.clock.advance(5000);
  expect([await statusOf("ada"), await statusOf("bob")]).toEqual([200, 200]);
  server.clock.advance(25_000);
  expect(await statusOf("ada")).toBe(401);
});

test("a member's cookie is no use beside a bearer, from another site, or for a link that would outlast it", async () => {
  const { server, visitor } = await hosted();
  expect((await visitor("ada").get("/workspaces", { authorization: "Bearer wrong" })).status).toBe(401);
  expect((await visitor("ada", "http://other.test").post("/workspaces", { name: "A" })).status).toBe(403);
  await expect(visitor("ada", "http://other.test").socket("/ws")).rejects.toThrow("refused");
  expect((await visitor("ada").post("/auth/sign-in-links")).status).toBe(403);
  expect(await visitor("ada").get("/workspaces", { "x-molecule-org-id": "org-2" })).toMatchObject({
    status: 404,
    body: "",
  });
  expect((await server.admin.get("/workspaces")).body).toEqual([]);
});

test("an outage admits nobody new and closes no socket, but the end of a membership closes it", async () => {
  const { server, upstream, members, visitor } = await hosted();
  const socket = await visitor("ada").socket("/ws");
  await upstream.down();
  server.clock.advance(31_000);
  await server.app.loops.tick("member-sessions");
  expect((await visitor("ada").get("/workspaces")).status).toBe(401);
  await server.create();
  await socket.next(({ event }) => event === "WORKSPACE_PROVISIONING");

  upstream.up();
  expect((await visitor("ada").get("/workspaces")).status).toBe(200);
  members.clear();
  server.clock.advance(31_000);
  await server.app.loops.tick("member-sessions");
  expect((await socket.closed).reason).toBe("credential revoked");
});

test("the cache forgets its oldest verdict to take one past its limit", async () => {
  const { url } = fakeUpstream(() => Response.json({ member: true }));
  const settings = { controlPlane: { url, socket: null }, orgSlug: "acme" };
  const members = createMembers({ settings, clock: { now: () => 0 }, loops: { every() {} } }, 2);
  for (const cookie of ["a", "b", "c"]) await members.verify(cookie, { mayAsk: true });
  const known = await Promise.all(["a", "b", "c"].map((cookie) => members.verify(cookie, { mayAsk: false })));
  expect(known.map(Boolean)).toEqual([false, true, true]);
});

test("a hosted org's providers and agents have public addresses, checked again at every call", async () => {
  const names = { localhost: ["127.0.0.1"], "inside.test": ["10.0.0.5"], "models.test": ["93.184.216.34"] };
  const dialled = [];
  const dial = async (address) => dialled.push(address) && Response.json({ data: [{ id: "m" }] });
  const { server } = await hosted(undefined, { resolve: async (host) => names[host] ?? [], dial });
  const save = (base_url) => server.admin.put("/settings/providers/own", { kind: "openai", base_url });
  for (const url of ["http://localhost:1", "http://127.0.0.1:1", "http://[::1]:1", "http://inside.test"]) {
    expect((await save(url)).body.error).toContain("needs a public address");
    expect((await server.admin.post("/workspaces", { name: "A", external: true, url })).status).toBe(400);
  }

  await save("https://models.test");
  const tryIt = async () => (await server.admin.post("/settings/providers/own/test")).body;
  expect(await tryIt()).toEqual({ ok: true, models: ["m"] });
  names["models.test"] = ["10.0.0.5"];
  expect((await tryIt()).error).toContain("needs a public address");
  const agent = await server.workspace();
  const call = await agent.post(`/workspaces/${agent.id}/llm/own/v1/chat/completions`, { model: "m", messages: [] });
  expect(JSON.stringify(call.body)).toContain("needs a public address");
  expect(dialled).toEqual(["93.184.216.34"]);
});

test("a hosted org's files read none of the server's variables", () => {
  const env = { TELEGRAM_BOT_TOKEN: "the host's" };
  expect(lookupIn(env)("TELEGRAM_BOT_TOKEN")).toBe("the host's");
  expect(lookupIn({ ...env, CP_UPSTREAM_URL: "http://plane.test" })("TELEGRAM_BOT_TOKEN")).toBeUndefined();
});
