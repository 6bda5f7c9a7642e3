import { expect, test } from "bun:test";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";
import { startControlPlane } from "./support/control-plane.ts";
import { startPlatform } from "./support/platform.ts";

const slugs = ({ body }) => body.orgs.map(({ slug }) => slug);

test("a bad org is refused with its cause, and of two with one slug only one is made", async () => {
  const cp = await startControlPlane({
    CP_MAX_ORGS_PER_USER: "1",
    APP_DOMAIN: "example.com",
    CP_BASE_URL: "https://cloud.example.com",
  });
  const ada = await cp.user("ada");
  const faults = [
    ...["ab", "Acme", "1acme", "a_b_c", "acme\n", "a".repeat(33)].map((slug) => [{ slug }, "slug must be"]),
    ...["admin", "cloud"].map((slug) => [{ slug }, "is reserved"]),
    ...[" ", "a\nb", "a\0b", "n".repeat(101)].map((name) => [{ name }, "name"]),
    [{ plan: "gold" }, "plan must be one of free, starter, pro"],
  ];
  for (const [fields, cause] of faults) {
    const { status, body } = await ada.post("/cp/orgs", { slug: "acme", name: "Acme", ...fields });
    expect([fields, status, body.error]).toEqual([fields, 400, expect.stringContaining(cause)]);
  }
  const bob = await cp.user("bob");
  const both = await Promise.all([ada, bob].map((user) => user.post("/cp/orgs", { slug: "acme", name: " Acme 🧪 " })));
  const made = both.findIndex(({ status }) => status === 201);
  expect(both[1 - made].status).toBe(409);
  expect(both[made].body).toMatchObject({
    name: "Acme 🧪",
    plan: "free",
    status: "provisioning",
    url: "https://acme.example.com",
  });
  expect((await [ada, bob][made].post("/cp/orgs", { slug: "second", name: "Second" })).status).toBe(403);
  expect(slugs(await cp.operator.get("/cp/admin/orgs"))).toEqual(["acme"]);
});

test("an owner adds and removes members, a member may leave, and the last owner stays", async () => {
  const cp = await startControlPlane();
  const [ada, bob] = [await cp.user("ada"), await cp.user("bob")];
  await ada.post("/cp/orgs", { slug: "acme", name: "Acme" });
  const path = "/cp/orgs/acme/members";
  const isMember = async (user) => (await user.get("/cp/auth/tenant-member?slug=acme")).body.member;
  const [owner] = (await ada.get(path)).body.members;
  expect(await isMember(bob)).toBe(false);

  const { body: added } = await ada.post(path, { email: "Bob@Example.com" });
  expect(added).toMatchObject({ user_id: "bob", role: "member" });
  expect([await isMember(bob), slugs(await bob.get("/cp/orgs"))]).toEqual([true, ["acme"]]);
  expect((await bob.delete(`${path}/${owner.id}`)).status).toBe(403);
  expect((await bob.delete(`${path}/${added.id}`)).status).toBe(204);
  expect(await isMember(bob)).toBe(false);

  await ada.post(path, { email: "never-seen@example.com", role: "owner" });
  expect((await ada.delete(`${path}/${owner.id}`)).status).toBe(409);
  expect((await ada.post(path, { user_id: "ada", role: "member" })).status).toBe(409);
  for (const fields of [{}, { email: "bob" }, { email: "bob@example.com", user_id: "bob" }]) {
    expect((await ada.post(path, fields)).status).toBe(400);
  }
  await ada.post(path, { user_id: "bob", role: "owner" });
  expect((await bob.delete(`${path}/${owner.id}`)).status).toBe(204);
  expect((await ada.get("/cp/orgs/acme")).status).toBe(404);
});

test("an export has the org, its members and usage, and the operator pages through and erases orgs", async () => {
  const cp = await startControlPlane();
  for (const slug of ["one", "two", "three"]) await cp.createOrg(slug);
  const { body } = await cp.operator.get("/cp/orgs/two/export");
  expect(Object.keys(body)).toEqual(["org", "members", "instance", "usage", "exported_at"]);
  expect(Object.keys(body.org)).toEqual(["id", "slug", "name", "plan", "status", "url", "created_at", "updated_at"]);
  expect(body).toMatchObject({
    members: [{ user_id: "owner", role: "owner" }],
    instance: { ip: null },
    usage: { workspaces: 0 },
  });

  expect(slugs(await cp.operator.get("/cp/admin/orgs?limit=2"))).toEqual(["three", "two"]);
  expect(slugs(await cp.operator.get("/cp/admin/orgs?limit=2&before=two"))).toEqual(["one"]);
  expect((await cp.operator.get("/cp/admin/orgs?limit=501")).status).toBe(400);
  const erase = async (sent) => (await cp.operator.request("DELETE", "/cp/admin/tenants/two", sent)).status;
  expect([await erase(), await erase({ confirm: "one" }), await erase({ confirm: "two" })]).toEqual([400, 400, 200]);
  expect(slugs(await cp.operator.get("/cp/admin/orgs"))).toEqual(["three", "one"]);
});

test("new terms are asked for again, but not the same ones saved another way", async () => {
  const folder = tempDir();
  const save = (content) => writeFileSync(join(folder, "terms.md"), content);
  save("# Terms\n\nBe <kind>.\n");
  await expect(startControlPlane({ CP_LEGAL_DIR: folder })).rejects.toThrow("privacy.md cannot be read");
  writeFileSync(join(folder, "privacy.md"), "# Ours");
  let cp = await startControlPlane({ CP_LEGAL_DIR: folder });
  const ada = await cp.user("ada", { acceptsTerms: false });
  expect((await ada.post("/cp/orgs", { slug: "acme", name: "Acme" })).status).toBe(403);
  expect((await ada.post("/cp/auth/accept-terms")).body).toEqual({ accepted: true });
  expect((await cp.anonymous.get("/legal/terms")).body).toContain("<h1>Terms</h1>\n<p>Be &lt;kind&gt;.</p>");

  const accepted = [];
  for (const content of [Buffer.from("\ufeff# Terms\r\n\r\nBe <kind>.\r\n", "utf16le"), "# Terms\n\nBe brief."]) {
    await cp.stop();
    save(content);
    cp = await startControlPlane({ CP_LEGAL_DIR: folder }, { storage: cp.storage });
    accepted.push((await cp.anonymous.get("/cp/auth/terms-status", { cookie: ada.cookie })).body.accepted);
  }
  expect(accepted).toEqual([true, false]);
});

test("the templates are the starter teams", async () => {
  const { anonymous } = await startControlPlane();
  const desk = { slug: "research-desk", name: "Research Desk", description: expect.any(String) };
  expect((await anonymous.get("/cp/templates")).body.templates).toContainEqual(desk);
  expect((await anonymous.get("/cp/templates/research-desk")).body).toEqual(desk);
  expect((await anonymous.get("/cp/templates/..%2Fresearch-desk")).status).toBe(404);
});

test("a start with a bad setting or without its encryption key is refused by name", async () => {
  const cp = await startControlPlane();
  await cp.stop();
  const start = (env) => startControlPlane(env, { storage: cp.storage });
  const faults = [
    [{ APP_DOMAIN: "127.0.0.1" }, "APP_DOMAIN"],
    [{ CP_BASE_URL: "https://example.com/app" }, "CP_BASE_URL"],
    [{ CP_ADMIN_API_TOKEN: "short" }, "CP_ADMIN_API_TOKEN"],
    [{ OIDC_ISSUER: "http://id.example.com", OIDC_CLIENT_ID: "molecule" }, "OIDC_ISSUER"],
    [{ OIDC_CLIENT_ID: "molecule" }, "OIDC_ISSUER"],
    [{ STRIPE_SECRET_KEY: "key" }, "STRIPE_PRICE_STARTER"],
  ];
  for (const [env, name] of faults) await expect(start(env)).rejects.toThrow(name);
  rmSync(join(cp.storage.MOLECULE_DATA_DIR, "encryption-key"));
  await expect(start({})).rejects.toThrow("another encryption key");
  await expect(startPlatform({}, { storage: cp.storage })).rejects.toThrow("cannot share a database");
});
