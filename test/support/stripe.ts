import { createHmac } from "node:crypto";
import { afterTest } from "./cleanup.ts";

const SECRET_KEY = "key-of-the-loopback-stripe";
const WEBHOOK_SECRET = "whsec_loopback";
const PRICES = { starter: "price_starter", pro: "price_pro" };

const fail = (status, message, code) =>
  Response.json(
    { error: { type: status < 500 ? "invalid_request_error" : "api_error", message, code } },
    { status, headers: { "stripe-should-retry": "false" } },
  );
const missing = (kind, id, status) => fail(status, `No such ${kind}: '${id}'`, "resource_missing");

/**
 * A stand-in for the parts of Stripe that billing calls, with its form encoding, errors and paged lists.
 * It sends no event by itself: `pay` and `change` give them, for a test to `deliver` in any order. Set `down` for 500s.
 */
export function startStripe() {
  const [customers, checkouts, subscriptions] = [[], [], []];
  let serial = 0;
  const newId = (prefix) => `${prefix}_${++serial}`;
  const live = (id) => customers.find((customer) => customer.id === id && !customer.deleted);
  const event = (type, object) => ({
    id: newId("evt"),
    object: "event",
    type,
    data: { object: structuredClone(object) },
  });

  function page(all, query, url) {
    const newestFirst = all.filter(({ customer }) => customer === query.get("customer")).reverse();
    const rest = newestFirst.slice(newestFirst.findIndex(({ id }) => id === query.get("starting_after")) + 1);
    const status = query.get("status");
    const matching = rest.filter((one) =>
      status ? status === "all" || one.status === status : one.status !== "canceled",
    );
    const limit = Number(query.get("limit") ?? 10);
    return Response.json({ object: "list", url, data: matching.slice(0, limit), has_more: matching.length > limit });
  }

  function create(list, fields) {
    list.push(fields);
    return Response.json(fields);
  }

  const api = (handle) => async (request) => {
    if (request.headers.get("authorization") !== `Bearer ${SECRET_KEY}`) return fail(401, "Invalid API Key provided");
    if (stripe.down) return fail(500, "An unknown error occurred");
    const form = new URLSearchParams(request.method === "POST" ? await request.text() : new URL(request.url).search);
    if (form.has("customer") && !live(form.get("customer"))) return missing("customer", form.get("customer"), 400);
    return handle(form, request.params.id);
  };

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    routes: {
      "/v1/customers": {
        POST: api((form) => create(customers, { id: newId("cus"), object: "customer", name: form.get("name") })),
      },
      "/v1/customers/:id": {
        DELETE: api((_, id) => {
          if (!live(id)) return missing("customer", id, 404);
          live(id).deleted = true;
          for (const one of subscriptions) if (one.customer === id) one.status = "canceled";
          return Response.json({ id, object: "customer", deleted: true });
        }),
      },
      "/v1/checkout/sessions": {
        GET: api((query) => page(checkouts, query, "/v1/checkout/sessions")),
        POST: api((form) => {
          const [id, price] = [newId("cs"), form.get("line_items[0][price]")];
          if (!Object.values(PRICES).includes(price)) return missing("price", price, 400);
          const url = `${server.url.origin}/pay/${id}`;
          return create(checkouts, {
            ...Object.fromEntries(form),
            id,
            object: "checkout.session",
            status: "open",
            price,
            url,
          });
        }),
      },
      "/v1/checkout/sessions/:id/expire": {
        POST: api((_, id) =>
          Response.json(
            Object.assign(
              checkouts.find((one) => one.id === id),
              { status: "expired" },
            ),
          ),
        ),
      },
      "/v1/subscriptions": { GET: api((query) => page(subscriptions, query, "/v1/subscriptions")) },
      "/v1/billing_portal/sessions": {
        POST: api((form) =>
          Response.json({ id: newId("bps"), url: `${server.url.origin}/portal/${form.get("customer")}` }),
        ),
      },
    },
    fetch: () =>
      new Response('<title>Stripe</title><link rel="icon" href="data:,">', {
        headers: { "content-type": "text/html" },
      }),
  });
  afterTest(() => server.stop(true));

  const stripe = {
    url: server.url.origin,
    down: false,
    customers,
    checkouts,
    subscriptions,
    env: {
      STRIPE_API_URL: server.url.origin,
      STRIPE_SECRET_KEY: SECRET_KEY,
      STRIPE_WEBHOOK_SECRET: WEBHOOK_SECRET,
      STRIPE_PRICE_STARTER: PRICES.starter,
      STRIPE_PRICE_PRO: PRICES.pro,
    },
    /** Completes the latest checkout. */
    pay(status = "active") {
      const checkout = Object.assign(checkouts.at(-1), { status: "complete" });
      const items = { data: [{ price: { id: checkout.price } }] };
      subscriptions.push({ id: newId("sub"), object: "subscription", customer: checkout.customer, status, items });
      return [
        event("customer.subscription.created", subscriptions.at(-1)),
        event("checkout.session.completed", checkout),
      ];
    },
    /** Changes the latest subscription. */
    change({ status = "active", plan }) {
      const subscription = Object.assign(subscriptions.at(-1), { status });
      if (plan) subscription.items.data[0].price.id = PRICES[plan];
      return event(`customer.subscription.${status === "canceled" ? "deleted" : "updated"}`, subscription);
    },
    deliver(cp, sent, { secret = WEBHOOK_SECRET, secondsAgo = 0 } = {}) {
      const [payload, time] = [JSON.stringify(sent, null, 2), Math.floor(Date.now() / 1000) - secondsAgo];
      const signature = createHmac("sha256", secret).update(`${time}.${payload}`).digest("hex");
      return cp.anonymous.post("/cp/billing/webhook", payload, { "stripe-signature": `t=${time},v1=${signature}` });
    },
  };
  return stripe;
}
