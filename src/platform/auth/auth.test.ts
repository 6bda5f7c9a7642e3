import { expect, test } from "bun:test";
import { ADMIN_TOKEN, startPlatform } from "../../../test/support/platform.ts";

async function signIn(server, proof) {
  const { status, headers } = await server.anonymous.post("/auth/sign-in", proof);
  const setCookie = headers.get("set-cookie");
  const cookie = setCookie?.split(";")[0];
  return { status, setCookie, cookie, browser: server.as(undefined, { cookie, origin: server.url }) };
}

const linkCode = async (server) => (await server.admin.post("/auth/sign-in-links")).body.url.split("#code=")[1];

test("each kind of missing or wrong credential has its own words", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const error = async (caller, path) => (await caller.get(path)).body.error;
  expect(await error(server.anonymous, "/workspaces")).toBe("admin auth required");
  expect(await error(workspace, "/workspaces")).toBe("invalid admin auth token");
  expect(await error(server.anonymous, `/workspaces/${workspace.id}`)).toBe("missing workspace auth token");
  expect(await error(server.as("made-up"), `/workspaces/${workspace.id}`)).toBe("invalid workspace auth token");
});

test("a sign-in link works once, and for 30 minutes", async () => {
  const server = await startPlatform();
  const [code, late] = [await linkCode(server), await linkCode(server)];
  expect((await server.as(code).get("/workspaces")).status).toBe(401);
  const { browser, setCookie } = await signIn(server, { code });
  expect(setCookie).toMatch(/HttpOnly.*SameSite=Lax/i);
  expect((await browser.post("/workspaces", { name: "Mine" })).status).toBe(201);
  expect((await signIn(server, { code })).status).toBe(401);
  server.clock.advance(30 * 60_000 + 1);
  expect((await signIn(server, { code: late })).status).toBe(401);

  await browser.post("/auth/sign-out");
  expect((await browser.get("/workspaces")).status).toBe(401);
});

test("a session ends with its key, with a changed admin token, and after 30 days", async () => {
  const server = await startPlatform();
  const key = (await server.admin.post("/org/tokens", { name: "ci" })).body;
  const [byKey, byToken] = [
    await signIn(server, { token: key.auth_token }),
    await signIn(server, { token: ADMIN_TOKEN }),
  ];
  const events = await byKey.browser.socket("/ws");
  expect((await server.admin.delete(`/org/tokens/${key.id}`)).body).toEqual({ revoked: key.id });
  expect((await events.closed).code).toBe(4002);
  expect([(await byKey.browser.get("/events")).status, (await byToken.browser.get("/events")).status]).toEqual([
    401, 200,
  ]);
  await server.stop();

  async function statusAfterRestart(env, startedLaterMs) {
    const again = await startPlatform(env, { storage: server.storage, startedLaterMs });
    const { status } = await again.anonymous.get("/events", { cookie: byToken.cookie });
    await again.stop();
    return status;
  }
  expect(await statusAfterRestart({})).toBe(200);
  expect(await statusAfterRestart({ ADMIN_TOKEN: "another-token-altogether" })).toBe(401);
  expect(await statusAfterRestart({}, 30 * 86_400_000 + 60_000)).toBe(401);
});

test("a cookie changes nothing from another origin, and a bad bearer is not saved by a cookie", async () => {
  const server = await startPlatform();
  const { browser, cookie } = await signIn(server, { token: ADMIN_TOKEN });
  const foreign = server.as(undefined, { cookie, origin: "https://evil.example" });
  const refused = await foreign.post("/workspaces", { name: "Planted" });
  expect([refused.status, refused.body.error]).toEqual([403, expect.stringContaining("EXTERNAL_PLATFORM_URL")]);
  await expect(foreign.socket("/ws")).rejects.toThrow("refused");
  expect((await browser.get("/workspaces", { authorization: "Bearer wrong" })).status).toBe(401);
  expect((await server.admin.post("/workspaces", { name: "Fine" }, { origin: "https://any.example" })).status).toBe(
    201,
  );
});

test("guessing at the sign-in is slowed down", async () => {
  const server = await startPlatform();
  for (let guess = 0; guess < 10; guess++) expect((await signIn(server, { token: `guess${guess}` })).status).toBe(401);
  expect((await signIn(server, { token: ADMIN_TOKEN })).status).toBe(429);
});

test("a token is shown once, stored as a hash, and dead from the request after its revocation", async () => {
  const server = await startPlatform({ MOLECULE_LOG_LEVEL: "debug" });
  const workspace = await server.workspace();
  const path = `/workspaces/${workspace.id}/tokens`;
  const { auth_token } = (await workspace.post(path)).body;
  const { tokens, count } = (await server.as(auth_token).get(path)).body;
  expect([count, tokens[0].prefix]).toEqual([2, auth_token.slice(0, 8)]);
  const stored = await server.app.db.read.selectFrom("credentials").selectAll().execute();
  expect(JSON.stringify([stored, server.logs])).not.toContain(auth_token);

  expect((await workspace.delete(`${path}/${tokens[0].id}`)).body).toEqual({ status: "revoked" });
  expect((await server.as(auth_token).get(path)).status).toBe(401);
  expect((await workspace.delete(`${path}/${tokens[0].id}`)).status).toBe(404);
  const minted = await Promise.all(Array.from({ length: 55 }, () => workspace.post(path)));
  expect(minted.filter(({ status }) => status === 201)).toHaveLength(49);
});

test("test tokens are off in production", async () => {
  const server = await startPlatform({ MOLECULE_ENV: "production" });
  expect((await server.admin.get(`/admin/workspaces/${await server.create()}/test-token`)).body).toEqual({
    error: "not found",
  });
});

test("each credential has its own allowance, heartbeats are free, and a forwarded address is not believed", async () => {
  const server = await startPlatform({ RATE_LIMIT: "3" });
  const [busy, calm] = [await server.workspace(), await server.workspace()];
  const statuses = async (request) => {
    const seen = [];
    for (const index of [1, 2, 3, 4]) seen.push((await request(index)).status);
    return seen;
  };
  expect(await statuses(() => busy.get(`/workspaces/${busy.id}`))).toEqual([200, 200, 200, 429]);
  expect(await statuses(() => busy.post("/registry/heartbeat", { workspace_id: busy.id }))).toEqual([
    200, 200, 200, 200,
  ]);
  const guess = (index) => server.as("guess").get("/workspaces", { "x-forwarded-for": `198.51.100.${index}` });
  expect(await statuses(guess)).toEqual([401, 401, 401, 429]);

  const { headers, body } = await busy.get(`/workspaces/${busy.id}`);
  expect(body).toEqual({ error: "rate limit exceeded", retry_after: Number(headers.get("retry-after")) });
  expect((await calm.get(`/workspaces/${calm.id}`)).headers.get("x-ratelimit-remaining")).toBe("2");
});

test("every response has the security headers, and CORS is for listed origins alone", async () => {
  const origin = "https://app.example.com";
  const server = await startPlatform({ CORS_ORIGINS: origin, MOLECULE_TRUSTED_PROXIES: "127.0.0.1" });
  for (const path of ["/health", "/workspaces", "/no/such/route"]) {
    const headers = Object.fromEntries((await server.anonymous.get(path, { origin })).headers);
    expect(headers).toMatchObject({
      "x-content-type-options": "nosniff",
      "x-frame-options": "DENY",
      "content-security-policy": "default-src 'self'",
      "access-control-allow-origin": origin,
    });
    expect(headers).not.toHaveProperty("strict-transport-security");
  }
  const overTls = await server.anonymous.get("/health", {
    "x-forwarded-proto": "https",
    origin: "https://other.example",
  });
  expect([
    overTls.headers.has("strict-transport-security"),
    overTls.headers.has("access-control-allow-origin"),
  ]).toEqual([true, false]);
  const preflight = async (from) =>
    (await server.anonymous.request("OPTIONS", "/workspaces", undefined, { origin: from })).status;
  expect([await preflight(origin), await preflight("https://other.example")]).toEqual([204, 403]);
});

test("a request for another tenant gets an empty 404, and the header grants nothing", async () => {
  const server = await startPlatform({ MOLECULE_ORG_ID: "ours" });
  const as = (org) => ({ "x-molecule-org-id": org });
  expect(await server.admin.get("/workspaces", as("theirs"))).toMatchObject({ status: 404, body: "" });
  expect((await server.anonymous.get("/health", as("theirs"))).status).toBe(200);
  expect([
    (await server.admin.get("/workspaces")).status,
    (await server.anonymous.get("/workspaces", as("ours"))).status,
  ]).toEqual([200, 401]);
});
