import { expect } from "bun:test";
import { browserTest, openBrowser } from "./support/browser.ts";
import { controlPlaneBinary } from "./support/control-plane.ts";
import { startModelServer } from "./support/model-server.ts";
import { startOidcProvider } from "./support/oidc.ts";
import { freePort } from "./support/ports.ts";
import { startStripe } from "./support/stripe.ts";
import { until } from "./support/wait.ts";

async function service(domain, env) {
  const port = String(freePort());
  const at = (slug) => `http://${slug ? `${slug}.` : ""}${domain ?? "localhost"}:${port}`;
  const provider = await startOidcProvider(at());
  const cp = await controlPlaneBinary({ PORT: port, APP_DOMAIN: domain, ...provider.env, ...env });

  /** Signs in from `address`. `others` are the origins that the visit may lead to. */
  async function visitor(account, address, ...others) {
    const browser = await openBrowser({ url: at() });
    const { page, button, tolerate } = browser;
    for (const origin of [provider.url, at("acme"), ...others]) tolerate(new RegExp(`^an outside request: ${origin}/`));
    tolerate(/status of 401 .*\/cp\/(auth\/me|orgs)$/);
    await page.goto(address);
    const entrance = page.locator("main").getByText("Sign in", { exact: true });
    await entrance.waitFor();
    if (address === at() && !domain) await browser.inspect("portal-sign-in");
    await entrance.click();
    await page.getByLabel("Account").fill(account);
    await button("Continue").click();
    return browser;
  }
  return { cp, at, visitor };
}

const statusOf = (page, path, method = "GET") =>
  page.evaluate(async ([path, method]) => (await fetch(path, { method })).status, [path, method]);

browserTest(
  "a user signs in, creates an org and chats on its canvas, where another org's member is refused",
  async () => {
    const model = startModelServer(({ last }) => (last.text.includes("moons") ? "Mars has two." : "Ready."));
    const forTenants = Object.entries(model.env()).map(([name, value]) => [`TENANT_${name}`, value]);
    const { cp, at, visitor } = await service(undefined, Object.fromEntries(forTenants));
    const { page, button, inspect } = await visitor("ada", at());

    const calls = [];
    const note = (url) => page.url().startsWith(at("acme")) && calls.push(url.replace(/^ws/, "http"));
    page.on("request", (request) => request.isNavigationRequest() || note(request.url()));
    page.on("websocket", (socket) => note(socket.url()));
    await page.getByLabel("Name").fill("Acmé");
    await page.getByLabel("I accept").check();
    await inspect("portal-first-org");
    await button("Create org").click();

    await page.getByRole("button", { name: "Support Desk" }).click();
    expect(new URL(page.url()).origin).toBe(at("acme"));
    await page.getByRole("button", { name: /^Create \d agents$/ }).click();
    await page.getByRole("heading", { name: /Say something to/ }).waitFor();
    await page.getByLabel(/^Message /).fill("How many moons has Mars?");
    await page.getByLabel(/^Message /).press("Enter");
    await page.getByRole("log").getByText("Mars has two.").waitFor();
    await button("Org: Acmé").waitFor();
    expect(calls).toContain(`${at("acme")}/cp/orgs`);
    expect(calls.filter((url) => !url.startsWith(`${at("acme")}/`))).toEqual([]);

    await cp.createOrg("globex", { owner_user_id: "bob" });
    const bob = await visitor("bob", at("acme"));
    bob.tolerate(/status of 40[14] /);
    await bob.page.getByRole("heading", { name: "You are not a member of acme" }).waitFor();
    expect([await statusOf(bob.page, "/workspaces"), await statusOf(bob.page, "/cp/orgs/acme")]).toEqual([401, 404]);
  },
);

browserTest(
  "on a domain that shares the cookie, an owner upgrades, invites and deletes, and an org's page reaches no other org",
  async () => {
    const stripe = startStripe();
    const { cp, at, visitor } = await service("molecule.localhost", stripe.env);
    await cp.createOrg("acme", { name: "Acme <b>Labs</b>", owner_user_id: "ada" });
    await until(async () => (await cp.operator.get("/cp/orgs/acme")).body.status === "running");
    const { page, button, inspect, tolerate } = await visitor("ada", at("acme"), stripe.url);
    tolerate(/status of 40[349] /);
    async function choose(org, item) {
      await button(`More for ${org}`).click();
      await page.getByRole("menuitem", { name: item }).click();
    }

    await page.getByRole("heading", { name: "Connect a model" }).waitFor();
    await page.goto(at());
    await button("New org").click();
    await page.getByLabel("Name").fill("Acme");
    await page.getByLabel("I accept").check();
    await page.getByRole("dialog").getByText("Starter").click();
    await button("Create org and pay").click();
    await page.getByRole("alert").getByText("is taken").waitFor();
    await inspect("portal-new-org");
    await page.getByLabel("Name").fill("Globex");
    await button("Create org and pay").click();
    await page.waitForURL(`${stripe.url}/pay/*`);
    await page.goto(stripe.checkouts.at(-1).cancel_url);
    await page.getByText("Awaiting payment").waitFor();

    await choose("Acme <b>Labs</b>", "Upgrade to Pro");
    await page.waitForURL(`${stripe.url}/pay/*`);
    await page.goto(stripe.checkouts.at(-1).success_url);
    await page.getByText("Waiting for Stripe").waitFor();
    await stripe.deliver(cp, stripe.pay()[0]);
    await page.getByText("· Pro").waitFor();
    await inspect("portal-orgs");

    await choose("Acme <b>Labs</b>", "Members");
    await page.getByLabel("Email").fill("bob@example.com");
    await button("Add").click();
    await page.getByText("Invited").waitFor();
    await inspect("portal-members");
    await button("Remove bob@example.com").click();
    await button("Remove").click();
    await page.getByText("Invited").waitFor({ state: "detached" });
    await button("Close").click();

    await page.getByRole("link", { name: "Open Acme" }).click();
    await page.getByRole("heading", { name: "Connect a model" }).waitFor();
    expect([
      await statusOf(page, "/cp/orgs/acme/export"),
      await statusOf(page, "/cp/auth/accept-terms", "POST"),
      await statusOf(page, "/cp/orgs/globex/export"),
      await statusOf(page, "/cp/orgs/globex", "DELETE"),
    ]).toEqual([200, 200, 403, 403]);

    await page.goto(at());
    await choose("Globex", "Delete");
    await page.getByLabel("Type globex to confirm").fill("globex");
    await button("Delete org").click();
    await button("More for Globex").waitFor({ state: "detached" });
    await button("Sign out").click();
    await page.getByRole("link", { name: "Sign in" }).waitFor();
    expect((await cp.operator.get("/cp/admin/orgs")).body.orgs).toMatchObject([{ slug: "acme", plan: "pro" }]);
  },
);
