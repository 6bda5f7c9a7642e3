import { expect, test } from "bun:test";
import { plainSchema } from "../src/platform/openapi/definitions.ts";
import { TENANT_TOKEN_HEADER } from "../src/protocol/hosting.ts";
import { OPERATOR_TOKEN, SHARED_SECRET, startControlPlane } from "./support/control-plane.ts";
import { confineFetch, exampleOf, oddRequests, TIME_LIMIT_MS } from "./support/odd-requests.ts";
import { startStripe } from "./support/stripe.ts";

let serial = 0;
const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** As `goodRequests` is for a server. No sign-in provider is set up and no tenant runs, which some statuses show. */
function goodRequests(plane, { id, slug }, user) {
  const asUser = { cookie: user.cookie, origin: plane.app.site.url() };
  const back = plane.app.site.url();
  const tenantToken = async () => (await plane.operator.get(`/cp/admin/orgs/${slug}/admin-token`)).body.admin_token;
  const asTenant = async () => ({ ...bearer(SHARED_SECRET), [TENANT_TOKEN_HEADER]: await tenantToken() });
  const checkout = { org_slug: slug, plan: "pro", success_url: back, cancel_url: back };
  const email = "a@example.com";
  return {
    "/cp/templates/": () => ({ params: { slug: "software-team" } }),
    "/assets/": () => ({ status: 404 }),
    "/cp/auth/(login|signup|callback)": () => ({ status: 501 }),
    "/handover": () => ({
      headers: asUser,
      sent: { return_to: plane.app.site.tenantUrl(slug), mark: "a" },
      status: 302,
    }),
    "/arrive": () => ({ sent: { code: "a" }, status: 400 }),
    "/cp/auth/": () => ({ headers: asUser, sent: { slug } }),
    "POST /cp(/admin)?/orgs$": () => ({
      fields: { slug: `new-${++serial}`, owner_email: email, owner_user_id: undefined },
    }),
    "DELETE /cp/admin/tenants": () => ({ fields: { confirm: slug } }),
    "POST .*/members": () => ({ fields: { email, user_id: undefined } }),
    "DELETE .*/members": async () => ({
      params: (await plane.operator.post(`/cp/orgs/${slug}/members`, { email })).body,
    }),
    "/checkout": () => ({ body: checkout }),
    "/portal": async () =>
      (await plane.operator.post("/cp/billing/checkout", checkout)) && { body: { org_slug: slug, return_url: back } },
    "/webhook": () => ({ body: { type: "a" }, status: 400 }),
    "POST .*/partner-keys": () => ({ fields: { org_id: id } }),
    "DELETE .*/partner-keys": async () => ({ params: await plane.key(["orgs:read"]) }),
    "/tenants/config": async () => ({ headers: { ...bearer(await tenantToken()), "x-molecule-org-id": id } }),
    "/console": () => ({ status: 404 }),
    "/provision$": async () => ({
      headers: await asTenant(),
      fields: { org_id: id, workspace_id: id, env: { MOLECULE_WORKSPACE_TOKEN: "a" } },
      status: 503,
    }),
    "/cp/workspaces/": async () => ({ headers: await asTenant() }),
  };
}

async function goodRequest(plane, { method, path, query, body }) {
  const user = await plane.user(`user-${++serial}`);
  const org = await plane.createOrg(`org-${serial}`, { owner_user_id: user.id });
  const known = Object.entries(goodRequests(plane, org, user)).find(([pattern]) =>
    new RegExp(pattern).test(`${method} ${path}`),
  );
  const { params, fields, ...stated } = (await known?.[1]()) ?? {};
  const named = [...path.matchAll(/:(\w+)/g)].map(([, name]) => [name, params?.[name] ?? org[name] ?? "a"]);
  return {
    method,
    path: path.replace(/:(\w+)/g, "{$1}"),
    params: Object.fromEntries(named),
    query: query?.properties,
    body: body && JSON.parse(JSON.stringify({ ...exampleOf(plainSchema(body)), ...fields })),
    headers: bearer(OPERATOR_TOKEN),
    ...stated,
  };
}

test(
  "no odd value in any route of the control plane brings a 500 or a hang, or breaks a list",
  async () => {
    const stripe = startStripe();
    const plane = await startControlPlane({
      ...stripe.env,
      DOCKER_HOST: "tcp://127.0.0.1:1",
      MOLECULE_LOG_FORMAT: "json",
    });
    const strays = confineFetch([plane.url, stripe.url]);
    const odd = oddRequests(plane);
    async function readBack({ params: { slug } }, after) {
      for (const path of ["/cp/admin/orgs", "/cp/admin/partner-keys", ...(slug ? [`/cp/orgs/${slug}/export`] : [])]) {
        await odd.send({ method: "GET", path, headers: bearer(OPERATOR_TOKEN) }, {}, `a list ${after}`);
      }
    }

    for (const route of plane.app.routes) {
      await odd.spoil(`${route.method} ${route.path}`, () => goodRequest(plane, route), readBack);
    }

    expect(odd.faults()).toEqual([]);
    expect(strays).toEqual([]);
    expect({}.polluted).toBeUndefined();
  },
  TIME_LIMIT_MS,
);
