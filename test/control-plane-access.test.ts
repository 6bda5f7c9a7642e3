import { expect, test } from "bun:test";
import { SCOPES } from "../src/control-plane/auth/caller.ts";
import { SHARED_SECRET, startControlPlane } from "./support/control-plane.ts";

const OPERATORS = "operator admin";
const OWNERS = "owner ownerThroughOrg operator key orgKey";
const MEMBERS = `${OWNERS} member`;
const USERS = "owner ownerThroughOrg ownerThroughOther member stranger admin";
const NEW_ORG = { slug: "fresh", name: "Fresh" };
const BACK = "http://localhost:{port}/";

/** Every route: who gets in, with which status, and the scope that a key needs. Everyone else is refused. */
const ROUTES = {
  "GET /health": ["anyone", 200],
  "GET /": ["anyone", "200 404"],
  "GET /assets/:name": ["anyone", 404],
  "GET /cp/site": ["anyone", 200],
  "GET /legal/terms": ["anyone", 200],
  "GET /legal/privacy": ["anyone", 200],
  "GET /cp/legal/terms": ["anyone", 200],
  "GET /cp/legal/privacy": ["anyone", 200],
  "GET /cp/templates": ["anyone", 200],
  "GET /cp/templates/:slug": ["anyone", 404],
  "GET /cp/auth/login": ["anyone", 501],
  "GET /cp/auth/signup": ["anyone", 501],
  "GET /cp/auth/callback": ["anyone", 501],
  "GET /cp/auth/handover": ["anyone", 400],
  "GET /cp/auth/arrive": ["anyone", 400],
  "POST /cp/billing/webhook": ["anyone", 501],

  "GET /cp/auth/me": [USERS, 200],
  "GET /cp/auth/tenant-member": [USERS, 200, { query: "?slug=acme" }],
  "GET /cp/auth/terms-status": [USERS, 200],
  "POST /cp/auth/accept-terms": [USERS, 200],
  "POST /cp/auth/signout": [USERS, 204],

  "POST /cp/orgs": ["owner member stranger admin operator key", 201, { scope: "orgs:create", body: NEW_ORG }],
  "GET /cp/orgs": [`${USERS} operator key orgKey otherOrgKey`, 200, { scope: "orgs:read" }],
  "GET /cp/orgs/:slug": [MEMBERS, 200, { scope: "orgs:read" }],
  "GET /cp/orgs/:slug/instance": [MEMBERS, 200, { scope: "orgs:read" }],
  "GET /cp/orgs/:slug/provision-status": [MEMBERS, 200, { scope: "provision:status" }],
  "GET /cp/orgs/:slug/usage": [OWNERS, 200, { scope: "billing:read" }],
  "GET /cp/orgs/:slug/export": [OWNERS, 200, { scope: "orgs:export" }],
  "DELETE /cp/orgs/:slug": [OWNERS, 204, { scope: "orgs:delete" }],
  "GET /cp/orgs/:slug/members": [MEMBERS, 200, { scope: "orgs:export" }],
  "POST /cp/orgs/:slug/members": ["owner ownerThroughOrg operator", 200, { body: { user_id: "new" } }],
  "DELETE /cp/orgs/:slug/members/:id": ["owner ownerThroughOrg operator", 204, { id: "invitation" }],
  "POST /cp/billing/checkout": [
    OWNERS,
    501,
    { scope: "billing:manage", body: { org_slug: "acme", plan: "pro", success_url: BACK, cancel_url: BACK } },
  ],
  "POST /cp/billing/portal": [OWNERS, 501, { scope: "billing:manage", body: { org_slug: "acme", return_url: BACK } }],

  "POST /cp/admin/partner-keys": [
    `${OPERATORS} key orgKey`,
    201,
    { scope: "admin:keys", body: { name: "New", partner_id: "new", scopes: [], org_id: "{org}" } },
  ],
  "GET /cp/admin/partner-keys": [OPERATORS, 200],
  "DELETE /cp/admin/partner-keys/:id": [`${OPERATORS} key orgKey`, 204, { scope: "admin:keys", id: "spareKey" }],
  "POST /cp/admin/orgs": [OPERATORS, 201, { body: NEW_ORG }],
  "GET /cp/admin/orgs": [OPERATORS, 200],
  "GET /cp/admin/orgs/:slug/admin-token": [OPERATORS, 200],
  "DELETE /cp/admin/tenants/:slug": [OPERATORS, 200, { body: { confirm: "acme" } }],
  "POST /cp/admin/tenants/:slug/stop": [OPERATORS, 200],
  "POST /cp/admin/tenants/:slug/start": [OPERATORS, 200],
  "POST /cp/admin/tenants/:slug/redeploy": [OPERATORS, 200],
  "GET /cp/admin/tenants/:slug/diagnostics": [OPERATORS, 200],

  // No tenant runs here, so these end at the first lookup behind the guard.
  "GET /cp/admin/workspaces/:id/console": [`${OPERATORS} tenant`, 404],
  "POST /cp/workspaces/provision": ["tenant", 400],
  "DELETE /cp/workspaces/:id": ["tenant", 200],
  "GET /cp/workspaces/:id/status": ["tenant", 200],
  "POST /cp/workspaces/:id/files": ["tenant", 400],
  "GET /cp/tenants/config": ["tenantAtBoot", 200],
};

const UNKNOWN = ["anonymous", "wrongToken", "revokedKey", "expiredKey", "forgedCookie", "sharedSecretAlone"];
const TENANTS = ["tenant", "tenantAtBoot"];

/** The orgs acme and globex, and each kind of caller. It takes the place of the last cast. */
async function cast(cp) {
  await cp.app.db.write(({ sql }) => sql.deleteFrom("orgs").execute());
  const [acme, globex] = [await cp.createOrg("acme"), await cp.createOrg("globex", { owner_user_id: "stranger" })];
  const add = async (slug, fields) => (await cp.operator.post(`/cp/orgs/${slug}/members`, fields)).body.id;
  const [invitation] = await Promise.all([
    add("acme", { email: "invited@example.com" }),
    add("acme", { user_id: "member" }),
    add("globex", { user_id: "owner", role: "owner" }),
  ]);
  const { admin_token } = (await cp.operator.get("/cp/admin/orgs/acme/admin-token")).body;
  const key = (scopes, fields) => cp.key(scopes, { rate_limit: 1000, ...fields });
  async function through(slug) {
    const request = new Request(cp.url, { headers: { cookie: (await cp.user("owner")).cookie } });
    cp.app.sessions.narrow(request, slug);
    return cp.as(undefined, { cookie: request.headers.get("cookie"), origin: cp.app.site.tenantUrl(slug) });
  }
  const makers = {
    anonymous: () => cp.anonymous,
    wrongToken: () => cp.as("not-the-operator-token"),
    forgedCookie: () => cp.as(undefined, { cookie: "mcp_session=made-up", origin: cp.app.site.url() }),
    revokedKey: () =>
      key(SCOPES).then(async (made) => (await cp.operator.delete(`/cp/admin/partner-keys/${made.id}`)) && made),
    expiredKey: () => key(SCOPES, { expires_in_days: 1 }).finally(() => cp.clock.advance(86_400_000)),
    sharedSecretAlone: () => cp.as(SHARED_SECRET),
    tenant: () => cp.as(SHARED_SECRET, { "x-molecule-admin-token": admin_token }),
    tenantAtBoot: () => cp.as(admin_token, { "x-molecule-org-id": acme.id }),
    operator: () => cp.operator,
    ...Object.fromEntries(["owner", "member", "stranger", "admin"].map((id) => [id, () => cp.user(id)])),
    ownerThroughOrg: () => through("acme"),
    ownerThroughOther: () => through("globex"),
    key: (scope) => key(scope ? [scope] : SCOPES),
    orgKey: (scope) => key(scope ? [scope] : SCOPES, { org_id: acme.id }),
    otherOrgKey: () => key(SCOPES, { org_id: globex.id }),
    keyWithoutTheScope: (scope) => key(SCOPES.filter((other) => other !== scope)),
  };
  const made = new Map();
  const as = (name, scope) =>
    made.getOrInsertComputed(/key/i.test(name) ? name + scope : name, () => makers[name](scope));
  return {
    callers: Object.keys(makers),
    as,
    org: acme.id,
    invitation,
    spareKey: (await key([], { org_id: acme.id })).id,
  };
}

function refusalFor(caller, route, admitted) {
  const forTenants = admitted.some((name) => TENANTS.includes(name));
  const hasCookie = USERS.split(" ").includes(caller);
  if (UNKNOWN.includes(caller) || TENANTS.includes(caller) || caller === "operator") return 401;
  if (forTenants) return hasCookie && admitted.includes("operator") ? 403 : 401;
  return ["stranger", "admin"].includes(caller) && / \/cp\/(orgs|billing)\//.test(route) ? 404 : 403;
}

test("every route admits the callers that it should, each key by the one scope, and nobody else", async () => {
  const cp = await startControlPlane({ CP_ADMIN_USER_IDS: "admin" });
  expect(cp.app.routes.map(({ method, path }) => `${method} ${path}`).sort()).toEqual(Object.keys(ROUTES).sort());
  const tables = () =>
    Promise.all([
      ...["orgs", "members"].map((table) => cp.app.db.read.selectFrom(table).selectAll().orderBy("seq").execute()),
      cp.app.db.read.selectFrom("partner_api_keys").select(["id", "revoked_at"]).orderBy("seq").execute(),
      cp.app.db.read.selectFrom("sessions").select("id").orderBy("id").execute(),
    ]).then(JSON.stringify);
  const wrong = [];
  let scene = await cast(cp);

  for (const [route, [who, success, { scope, body, query = "", id } = {}]] of Object.entries(ROUTES)) {
    const [method, pattern] = route.split(" ");
    const admitted = who.split(" ");
    for (const caller of scene.callers) {
      const client = await scene.as(caller, scope);
      const path = pattern.replace(":slug", "acme").replace(/:id|:name/, scene[id] ?? crypto.randomUUID()) + query;
      const sent = JSON.stringify(body)?.replaceAll("{port}", new URL(cp.url).port).replace("{org}", scene.org);
      const before = method === "GET" || (await tables());
      const { status } = await client.request(method, path, sent);
      const changed = method !== "GET" && before !== (await tables());

      const getsIn = who === "anyone" || admitted.includes(caller);
      const expected = String(getsIn ? success : refusalFor(caller, route, admitted));
      if (!expected.includes(status) || (changed && !getsIn))
        wrong.push(`${route} as ${caller}: ${status}, not ${expected}`);
      if (changed) scene = await cast(cp);
    }
  }
  expect(wrong).toEqual([]);
  expect(new Set(Object.values(ROUTES).flatMap(([, , options]) => options?.scope ?? []))).toEqual(new Set(SCOPES));
}, 120_000);

test("an unset secret admits nobody", async () => {
  const cp = await startControlPlane({ CP_ADMIN_API_TOKEN: "", PROVISION_SHARED_SECRET: "" });
  for (const authorization of ["", "Bearer", "Bearer null", "Bearer undefined"]) {
    expect((await cp.anonymous.get("/cp/admin/orgs", { authorization })).status).toBe(401);
    expect((await cp.anonymous.post("/cp/workspaces/provision", {}, { authorization })).status).toBe(404);
  }
});

test("wrong credentials share an allowance by address, which a valid key does not", async () => {
  const cp = await startControlPlane({ RATE_LIMIT: "2" });
  const guess = async () => (await cp.as("mol_pk_guess").get("/cp/orgs")).status;
  expect([await guess(), await guess(), await guess()]).toEqual([401, 401, 429]);
  expect((await (await cp.key(["orgs:read"])).get("/cp/orgs")).status).toBe(200);
  expect((await cp.anonymous.get("/health")).status).toBe(200);
  expect((await cp.anonymous.get("/cp/auth/me")).status).toBe(401);
});
