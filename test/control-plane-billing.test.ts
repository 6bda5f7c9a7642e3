import { expect, test } from "bun:test";
import { startControlPlane } from "./support/control-plane.ts";
import { startStripe } from "./support/stripe.ts";
import { until } from "./support/wait.ts";

async function billedOrg(plan = "pro", env = {}) {
  const stripe = startStripe();
  const cp = await startControlPlane({ ...stripe.env, ...env });
  const ada = await cp.user("ada");
  await ada.post("/cp/orgs", { slug: "acme", name: "Acme", plan });
  const home = cp.app.site.url();
  const checkout = (fields) =>
    ada.post("/cp/billing/checkout", { org_slug: "acme", plan: "pro", success_url: home, cancel_url: home, ...fields });
  const org = async () => (await ada.get("/cp/orgs/acme")).body;
  return { stripe, cp, ada, checkout, org, deliver: (event, options) => stripe.deliver(cp, event, options) };
}

test("a paid org waits for its payment, and no repeated or late event changes anything twice", async () => {
  const { stripe, cp, checkout, org, deliver } = await billedOrg();
  expect((await checkout()).body).toEqual({ id: stripe.checkouts[0].id, url: stripe.checkouts[0].url });
  const [incomplete] = stripe.pay("incomplete");
  await deliver(incomplete);
  expect(await org()).toMatchObject({ plan: "pro", status: "awaiting_payment" });

  const paid = stripe.change({ status: "active" });
  const answers = await Promise.all([paid, paid, incomplete, paid].map((event) => deliver(event)));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  expect((await org()).status).not.toBe("awaiting_payment");

  const plans = [];
  for (const change of [{ plan: "starter" }, { status: "past_due" }, { status: "canceled" }]) {
    await deliver(stripe.change(change));
    await deliver(paid);
    plans.push((await org()).plan);
  }
  expect(plans).toEqual(["starter", "starter", "free"]);
  expect(cp.logs.filter((line) => line.includes("subscription changed"))).toHaveLength(3);
});

test("an org has one customer, one open checkout and one subscription", async () => {
  const { stripe, checkout, org } = await billedOrg("free");
  await Promise.all([checkout(), checkout()]);
  expect(stripe.customers).toHaveLength(1);
  expect(stripe.checkouts.map(({ status }) => status)).toEqual(["expired", "open"]);

  stripe.pay();
  expect((await checkout({ plan: "starter" })).body).toEqual({ url: `${stripe.url}/portal/${stripe.customers[0].id}` });
  expect((await org()).plan).toBe("pro");
  expect((await checkout({ success_url: "https://example.com/" })).body.error).toContain("success_url must be");
  expect((await checkout({ plan: "free" })).body.error).toBe("plan must be one of starter, pro");
});

test("an event needs a fresh signature, and one that cannot be checked with Stripe is asked for again", async () => {
  const { stripe, cp, checkout, org, deliver } = await billedOrg("free");
  await checkout();
  const [event] = stripe.pay();
  expect((await deliver(event, { secret: "whsec_other" })).status).toBe(400);
  expect((await deliver(event, { secondsAgo: 400 })).status).toBe(400);
  expect((await cp.anonymous.post("/cp/billing/webhook", event)).status).toBe(400);
  expect((await deliver({ ...event, data: { object: { customer: "cus_of_another_product" } } })).status).toBe(200);
  stripe.down = true;
  expect((await deliver(event)).status).toBe(502);
  expect((await org()).plan).toBe("free");
  stripe.down = false;
  await deliver(event);
  expect((await org()).plan).toBe("pro");
});

test("without Stripe billing is 501 and a paid plan starts at once; without a webhook secret no event counts", async () => {
  const { checkout, org } = await billedOrg("pro", { STRIPE_SECRET_KEY: "" });
  expect((await org()).status).not.toBe("awaiting_payment");
  expect(await checkout()).toMatchObject({
    status: 501,
    body: { error: "billing is not configured on this control plane" },
  });

  const unsigned = await billedOrg("pro", { STRIPE_WEBHOOK_SECRET: "" });
  await unsigned.checkout();
  expect((await unsigned.deliver(unsigned.stripe.pay()[0], { secret: "" })).status).toBe(501);
  expect((await unsigned.org()).status).toBe("awaiting_payment");
});

test("an erasure that stops names its step, keeps the slug, and resumes on a retry", async () => {
  const { stripe, cp, ada, checkout, org, deliver } = await billedOrg();
  await checkout();
  const [late] = stripe.pay();
  stripe.down = true;
  expect(await ada.delete("/cp/orgs/acme")).toMatchObject({ status: 500, body: { step: "billing" } });
  stripe.down = false;
  expect((await checkout()).status).toBe(409);
  expect((await deliver(late)).status).toBe(200);
  expect(await org()).toMatchObject({ erasing: true, status: "awaiting_payment" });
  expect((await ada.post("/cp/orgs", { slug: "acme", name: "Again" })).status).toBe(409);

  const answers = await Promise.all([ada.delete("/cp/orgs/acme"), ada.delete("/cp/orgs/acme")]);
  expect(answers.map(({ status }) => status)).toContain(204);
  expect(stripe.subscriptions[0].status).toBe("canceled");
  expect(await cp.app.db.read.selectFrom("members").selectAll().execute()).toEqual([]);
  expect((await deliver(late)).status).toBe(200);
  expect((await ada.post("/cp/orgs", { slug: "acme", name: "Again" })).status).toBe(201);
});

test("a restart finishes an erasure, though Stripe has deleted the customer already", async () => {
  const { stripe, cp, ada, checkout } = await billedOrg();
  await checkout();
  stripe.down = true;
  await ada.delete("/cp/orgs/acme");
  await cp.stop();
  Object.assign(stripe, { down: false }).customers[0].deleted = true;

  const again = await startControlPlane(stripe.env, { storage: cp.storage });
  await until(async () => (await again.operator.get("/cp/admin/orgs")).body.orgs.length === 0);
});
