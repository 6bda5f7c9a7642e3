import { expect } from "bun:test";
import { browserTest, openBrowser } from "./support/browser.ts";
import { controlPlaneBinary } from "./support/control-plane.ts";
import { startOidcProvider } from "./support/oidc.ts";
import { freePort } from "./support/ports.ts";
import { startStripe } from "./support/stripe.ts";
import { hostOrg } from "./support/tenants.ts";

browserTest(
  "a member signs in where they began, pays, switches org and signs out; an outsider is told so",
  async () => {
    const [PORT, stripe] = [String(freePort()), startStripe()];
    const at = (slug) => `http://${slug ? `${slug}.` : ""}localhost:${PORT}`;
    const provider = await startOidcProvider(at());
    const plane = await controlPlaneBinary({ PORT, ...provider.env, ...stripe.env });
    const [acme] = await Promise.all([
      hostOrg(plane, "acme", { name: "Acme Labs", owner_user_id: "ada" }),
      hostOrg(plane, "globex", { name: "Globex", owner_user_id: "ada" }),
      hostOrg(plane, "initech"),
    ]);
    await acme.create({ external: true });
    const { page, button, inspect, tolerate } = await openBrowser({ url: at("acme") });
    for (const origin of [at(), at("globex"), at("initech"), provider.url, stripe.url]) {
      tolerate(new RegExp(`^an outside request: ${origin}/`));
    }
    const heading = (name) => page.getByRole("heading", { name }).waitFor();
    const item = (name) => page.getByRole("menuitem", { name });

    await page.goto(`${at("acme")}/docs`);
    await heading("Sign in to acme");
    await inspect("hosted-sign-in");
    await button("Sign in").click();
    await page.getByLabel("Account").fill("ada");
    await button("Continue").click();
    await page.waitForURL(`${at("acme")}/docs`);

    await page.goto(at("acme"));
    await button("Org: Acme Labs").click();
    await item("Globex").waitFor();
    await inspect("hosted-switcher");
    await item("Plan and billing").click();
    await page.getByText("Current plan").waitFor();
    await inspect("hosted-billing");
    await button("Choose Pro").click();
    await page.waitForURL(`${stripe.url}/pay/*`);
    await stripe.deliver(plane, stripe.pay()[0]);
    await page.goto(stripe.checkouts.at(-1).success_url);
    await button("Org: Acme Labs").click();
    await item("Plan and billing").click();
    await page.getByRole("listitem").filter({ hasText: "Pro" }).getByText("Current plan").waitFor();
    await button("Close").click();

    await button("Org: Acme Labs").click();
    await item("Globex").click();
    await button("Org: Globex").waitFor();
    expect(new URL(page.url()).origin).toBe(at("globex"));

    await page.goto(at("initech"));
    await button("Sign in").click();
    await heading("You are not a member of initech");
    await inspect("hosted-outsider");
    await button("Sign out").click();
    await heading("Sign in to initech");
  },
);
