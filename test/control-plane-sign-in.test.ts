import { expect, test } from "bun:test";
import { startControlPlane } from "./support/control-plane.ts";
import { startOidcProvider } from "./support/oidc.ts";
import { freePort } from "./support/ports.ts";

async function withProvider(site = "localhost", env = {}, options = {}) {
  const port = String(freePort());
  const home = site === "localhost" ? `http://localhost:${port}` : site;
  const provider = await startOidcProvider(home, options);
  const cp = await startControlPlane({ PORT: port, CP_BASE_URL: home, ...provider.env, ...env });

  /** Keeps each host's cookies apart, and reaches every name of ours at the control plane's own port. */
  function browser() {
    const jars = new Map();
    async function get(address, headers = {}) {
      const url = new URL(address, home);
      const jar = jars.get(url.host) ?? jars.set(url.host, new Map()).get(url.host);
      const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
      const target = (url.origin === provider.url ? url.origin : cp.url) + url.pathname + url.search;
      const response = await fetch(target, { redirect: "manual", headers: { host: url.host, cookie, ...headers } });
      for (const line of response.headers.getSetCookie()) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
        value ? jar.set(name, value) : jar.delete(name);
      }
      return response;
    }
    /** Follows redirects, answering the provider as `account`, and gives the first address that `stop` matches. */
    async function follow(address, account, stop) {
      for (let url = new URL(address, home); ; ) {
        if (url.pathname.startsWith("/interaction/")) url.searchParams.set("account", account);
        const response = await get(url);
        if (!response.headers.has("location")) throw new Error(`${url} answered ${await response.text()}`);
        url = new URL(response.headers.get("location"), url);
        if (stop.test(url.origin + url.pathname)) return url;
      }
    }
    const toCallback = (account, query = "") => follow(`/cp/auth/login${query}`, account, /\/callback$/);
    const session = (origin = home) => `mcp_session=${jars.get(new URL(origin).host).get("mcp_session")}`;
    return { get, follow, toCallback, session, signIn: async (account) => get(await toCallback(account)) };
  }
  return { cp, provider, home, browser };
}

test("on a real domain the cookie is the parent domain's, and lasts until sign-out or for 30 days", async () => {
  const { cp, home, browser } = await withProvider(
    "https://app.example.com",
    { APP_DOMAIN: "example.com" },
    { method: "client_secret_post" },
  );
  const ada = browser();
  const arrived = await ada.get(await ada.toCallback("ada", "?return_to=https://acme.example.com/?tab=chat"));
  expect(arrived.headers.get("location")).toBe("https://acme.example.com/?tab=chat");
  expect(Bun.Cookie.parse(arrived.headers.getSetCookie()[0]).toJSON()).toMatchObject({
    name: "mcp_session",
    domain: "example.com",
    httpOnly: true,
    secure: true,
    sameSite: "lax",
  });
  const first = cp.as(undefined, { cookie: ada.session(), origin: home });
  expect((await first.get("/cp/auth/me")).body).toEqual({ user_id: "ada", org_id: null, email: "ada@example.com" });
  expect((await first.post("/cp/auth/signout")).status).toBe(204);
  expect((await first.get("/cp/auth/me")).status).toBe(401);

  await ada.signIn("ada");
  expect((await ada.get("/cp/auth/me")).status).toBe(200);
  cp.clock.advance(30 * 86_400_000);
  expect((await ada.get("/cp/auth/me")).status).toBe(401);
});

test("a callback counts once, in the browser that began it, and every failure says why", async () => {
  const { cp, provider, browser } = await withProvider();
  const ada = browser();
  const [callback, otherTab] = [await ada.toCallback("ada"), await ada.toCallback("ada")];
  expect((await browser().get(callback)).status).toBe(400);
  expect((await ada.get(callback)).status).toBe(302);
  const again = await ada.get(callback, { accept: "text/html" });
  expect([again.status, await again.text()]).toEqual([400, expect.stringContaining("Start again</a>")]);
  expect((await ada.get(otherTab)).status).toBe(302);

  expect(await (await browser().signIn("nobody")).json()).toEqual({
    error: "the provider refused the sign-in (access_denied)",
  });
  const [slow, stranded] = [await ada.toCallback("ada"), await ada.toCallback("ada")];
  provider.stop();
  expect((await ada.get(stranded)).status).toBe(502);
  cp.clock.advance(1_800_000);
  expect((await ada.get(slow)).status).toBe(400);

  const elsewhere = [
    "https://example.com/",
    "//example.com",
    "/\\example.com",
    "/\t/example.com",
    "javascript:1",
    "http://localhost:1/",
  ];
  for (const target of elsewhere) {
    expect([target, (await ada.get(`/cp/auth/login?return_to=${encodeURIComponent(target)}`)).status]).toEqual([
      target,
      400,
    ]);
  }
  expect((await (await startControlPlane()).anonymous.get("/cp/auth/login")).status).toBe(501);
});

test("an invitation goes to whoever signs in with that address verified", async () => {
  const { cp, browser } = await withProvider();
  await cp.createOrg("acme", { owner_user_id: undefined, owner_email: "ADA@example.com" });
  const roles = [];
  for (const account of ["unverified-ada", "ada"]) {
    const person = browser();
    await person.signIn(account);
    roles.push((await (await person.get("/cp/orgs")).json()).orgs.map(({ role }) => role));
  }
  expect(roles).toEqual([[], ["owner"]]);
});

test("a session handed to an org's host works in that browser, for that org alone, and ends with the first", async () => {
  const { cp, home, browser } = await withProvider("localhost", { CP_ADMIN_USER_IDS: "ada" });
  for (const slug of ["acme", "globex"]) await cp.createOrg(slug, { owner_user_id: "ada" });
  const [acme, globex] = ["acme", "globex"].map(cp.app.site.tenantUrl);
  const ada = browser();
  const arrival = await ada.follow(`${acme}/cp/auth/login?return_to=/%23chat`, "ada", /\/arrive$/);
  expect((await browser().get(arrival)).status).toBe(400);
  expect((await ada.get(arrival)).headers.get("location")).toBe(`${acme}/#chat`);
  expect((await ada.get(arrival)).status).toBe(400);

  const narrowed = cp.as(undefined, { cookie: ada.session(acme) });
  const isMember = async (slug) => (await narrowed.get(`/cp/auth/tenant-member?slug=${slug}`)).body.member;
  expect([await isMember("acme"), await isMember("globex")]).toEqual([true, false]);
  const status = async (path) => (await narrowed.get(path)).status;
  expect(await Promise.all(["/cp/orgs/acme/export", "/cp/orgs/globex/export", "/cp/admin/orgs"].map(status))).toEqual([
    200, 403, 403,
  ]);
  expect((await cp.anonymous.get("/cp/auth/me", { cookie: ada.session(acme).replace("acme", "globex") })).status).toBe(
    401,
  );

  const invite = async (cookie, origin, slug) =>
    (await cp.anonymous.post(`/cp/orgs/${slug}/members`, { user_id: "bob" }, { cookie, ...(origin && { origin }) }))
      .status;
  for (const [cookie, allowed] of [
    [ada.session(), [`${home} acme`, `${home} globex`, `${acme} acme`, `${globex} globex`]],
    [ada.session(acme), [`${acme} acme`]],
  ]) {
    const passed = [];
    for (const origin of [home, acme, globex, "http://acme.localhost:1", "https://example.com", "null", null]) {
      for (const slug of ["acme", "globex"])
        if ((await invite(cookie, origin, slug)) !== 403) passed.push(`${origin} ${slug}`);
    }
    expect(passed).toEqual(allowed);
  }
  expect((await narrowed.post("/cp/orgs", { slug: "third", name: "Third" }, { origin: acme })).status).toBe(403);

  await narrowed.post("/cp/auth/signout", {}, { origin: acme });
  expect([(await ada.get("/cp/auth/me")).status, await status("/cp/auth/me")]).toEqual([401, 401]);
});
