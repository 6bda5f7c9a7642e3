import { expect, test } from "bun:test";
import { startControlPlane } from "./support/control-plane.ts";

const KEYS = "/cp/admin/partner-keys";
const DAY_MS = 86_400_000;
const request = (fields) => ({ name: "CI", partner_id: "acme-ci", scopes: ["orgs:read"], ...fields });

test("a key is shown once, stored as a hash, logged by its partner, and dead from the request after its revocation", async () => {
  const cp = await startControlPlane({ MOLECULE_LOG_LEVEL: "debug" });
  const { status, body } = await cp.operator.post(KEYS, request());
  expect(status).toBe(201);
  expect(body).toEqual({
    id: expect.any(String),
    name: "CI",
    key: expect.stringMatching(/^mol_pk_live_[0-9a-f]{32}$/),
    key_prefix: body.key.slice(0, 16),
    scopes: ["orgs:read"],
    expires_at: null,
    rate_limit: 60,
  });
  const listed = async () => (await cp.operator.get(KEYS)).body[0];
  expect(await listed()).toMatchObject({ partner_id: "acme-ci", created_by: "operator", last_used_at: null });

  const partner = cp.as(body.key);
  expect((await partner.get("/cp/orgs")).status).toBe(200);
  const firstUse = (await listed()).last_used_at;
  cp.clock.advance(1000);
  await partner.get("/cp/orgs");
  expect((await listed()).last_used_at > firstUse).toBe(true);

  const rows = await cp.app.db.read.selectFrom("partner_api_keys").selectAll().execute();
  expect(rows[0].key_hash).toBe(Bun.SHA256.hash(body.key, "hex"));
  expect(JSON.stringify([rows, cp.logs])).not.toContain(body.key);
  expect(JSON.stringify(await listed())).not.toContain(rows[0].key_hash);
  expect(cp.logs.filter((line) => line.includes("partner request") && line.includes("acme-ci"))).toHaveLength(2);

  expect((await cp.operator.delete(`${KEYS}/${body.id}`)).status).toBe(204);
  expect(await partner.get("/cp/orgs")).toMatchObject({ status: 401, body: { error: "invalid API key" } });
  expect((await listed()).revoked_at).toBeString();
  expect((await cp.operator.delete(`${KEYS}/${crypto.randomUUID()}`)).status).toBe(404);
});

test("a key expires, has an allowance of its own, and never falls back to a cookie", async () => {
  const cp = await startControlPlane();
  const [brief, other] = [
    await cp.key(["orgs:read"], { expires_in_days: 1, rate_limit: 2 }),
    await cp.key(["orgs:read"]),
  ];
  await brief.get("/cp/orgs");
  expect((await brief.get("/cp/orgs/acme/export")).status).toBe(403);
  const refused = await brief.get("/cp/orgs/acme/export");
  expect(refused).toMatchObject({
    status: 429,
    body: { error: "rate limit exceeded", retry_after: expect.any(Number) },
  });
  expect((await other.get("/cp/orgs")).status).toBe(200);
  cp.clock.advance(60_000);
  expect((await brief.get("/cp/orgs")).status).toBe(200);

  cp.clock.advance(DAY_MS);
  const { cookie } = await cp.user("ada");
  expect(await brief.get("/cp/orgs", { cookie })).toMatchObject({ status: 401, body: { error: "API key expired" } });
  expect((await cp.as("mol_pk_unknown").get("/cp/orgs", { cookie })).body).toEqual({ error: "invalid API key" });
});

test("a key for one org sees that org alone, and goes with it", async () => {
  const cp = await startControlPlane();
  const [acme] = [await cp.createOrg("acme"), await cp.createOrg("globex")];
  const key = await cp.key(["orgs:read", "orgs:create", "orgs:delete"], { org_id: acme.id });
  expect((await key.get("/cp/orgs")).body.orgs.map(({ slug }) => slug)).toEqual(["acme"]);
  const [existing, absent] = [await key.get("/cp/orgs/globex"), await key.get("/cp/orgs/nowhere")];
  expect([existing.status, existing.body]).toEqual([403, absent.body]);
  expect((await key.post("/cp/orgs", { slug: "third", name: "Third" })).status).toBe(403);

  expect((await key.delete("/cp/orgs/acme")).status).toBe(204);
  expect((await key.get("/cp/orgs")).status).toBe(401);
  expect((await cp.operator.get(KEYS)).body).toEqual([]);
});

test("a key creates and revokes only keys that have no more than it has", async () => {
  const cp = await startControlPlane();
  const [acme, globex] = [await cp.createOrg("acme"), await cp.createOrg("globex")];
  const own = { org_id: acme.id, expires_in_days: 10, rate_limit: 50 };
  const parent = await cp.key(["admin:keys", "orgs:read"], own);

  const excesses = [
    { scopes: ["orgs:read", "orgs:delete"] },
    { org_id: null },
    { org_id: globex.id },
    { expires_in_days: 11 },
    { rate_limit: 51 },
  ];
  for (const excess of excesses) {
    const fields = request({ ...own, expires_in_days: 9, ...excess });
    expect([excess, (await parent.post(KEYS, fields)).status]).toEqual([excess, 403]);
    const greater = await cp.key(fields.scopes, fields);
    expect([excess, (await parent.delete(`${KEYS}/${greater.id}`)).status]).toEqual([excess, 403]);
  }

  const { body: child } = await parent.post(KEYS, request({ org_id: acme.id }));
  const all = (await cp.operator.get(KEYS)).body;
  expect(all.filter((key) => key.revoked_at === null)).toHaveLength(2 + excesses.length);
  expect(all[0]).toMatchObject({
    id: child.id,
    created_by: "partner",
    rate_limit: 50,
    expires_at: all.at(-1).expires_at,
  });
  expect((await parent.delete(`${KEYS}/${child.id}`)).status).toBe(204);
});

test("a bad request for a key names its fault and creates nothing", async () => {
  const cp = await startControlPlane();
  const faults = [
    [{ name: undefined }, "name is required"],
    [{ partner_id: "" }, "partner_id must not be empty"],
    [{ scopes: ["orgs:*"] }, "must be one of orgs:create"],
    [{ org_id: crypto.randomUUID() }, "org_id names no org"],
    [{ expires_in_days: 0 }, "expires_in_days"],
    [{ rate_limit: 1.5 }, "rate_limit"],
  ];
  for (const [fields, cause] of faults) {
    const { status, body } = await cp.operator.post(KEYS, request(fields));
    expect([status, body.error]).toEqual([400, expect.stringContaining(cause)]);
  }
  expect((await cp.operator.get(KEYS)).body).toEqual([]);
});
