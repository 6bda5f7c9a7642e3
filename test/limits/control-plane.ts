import { expect } from "bun:test";
import { readHostingSettings } from "../../src/control-plane/hosting/settings.ts";
import { launchTenant } from "../../src/control-plane/hosting/tenant.ts";
import { createWorkspaces } from "../../src/control-plane/hosting/workspaces.ts";
import { tenantSpec } from "../../src/infra/launchers/docker/tenant-spec.ts";
import { afterTest } from "../support/cleanup.ts";
import { startControlPlane } from "../support/control-plane.ts";
import { CLOSED } from "../support/enclosed.ts";
import { list, word } from "./sizes.ts";
import { replace, stopClock } from "./time.ts";
import { counted, edge, TAKEN, timed } from "./trials.ts";

const terms = readHostingSettings({});

/** The attempt is `use(size, plane)`. */
function onPlane(use) {
  return async () => {
    const plane = await startControlPlane();
    return (size) => use(size, plane);
  };
}

async function withOrg() {
  const plane = await startControlPlane();
  const owner = await plane.user("ada");
  return { db: plane.app.db, owner, orgId: (await owner.post("/cp/orgs", { slug: "acme", name: "Acme" })).body.id };
}

async function members() {
  const { db, owner, orgId } = await withOrg();
  const invitation = (at) => ({
    id: `m${at}`,
    org_id: orgId,
    email: `m${at}@example.com`,
    role: "member",
    created_at: "2030",
  });
  return async (count) => {
    await db.write(async ({ sql }) => {
      await sql.deleteFrom("members").where("role", "=", "member").execute();
      await sql
        .insertInto("members")
        .values(list(count - 2, invitation))
        .execute();
    });
    return owner.post("/cp/orgs/acme/members", { email: "last@example.com" });
  };
}

/** Takes every launch and runs nothing. */
async function agents() {
  const { db, orgId } = await withOrg();
  const backend = { async start() {}, async stop() {}, watch() {}, output: async () => "" };
  const tenant = { healthy: CLOSED, during: (work) => work(), place: { agents: () => backend } };
  const workspaces = createWorkspaces({ db, terms, loops: { every() {} }, supervisor: { tenantOf: () => tenant } });
  return () =>
    workspaces.provision(orgId, { workspace_id: crypto.randomUUID(), env: { MOLECULE_WORKSPACE_TOKEN: "a" } });
}

function tenantStart() {
  const healthy = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response() });
  afterTest(() => healthy.stop(true));
  let now = 0;
  replace(performance, "now", () => now);
  return async (ms) => {
    // The time passes at the first look for its address, which is there at the second.
    let looks = 0;
    function address() {
      if (looks++ > 0) return healthy.url.origin;
      now += ms;
      return null;
    }
    const tenant = launchTenant(
      { async stop() {}, start: () => ({ address, ended: new Promise(() => {}) }) },
      {},
      terms.startSeconds,
    );
    return (await tenant.healthy) ? TAKEN : tenant.ended;
  };
}

export const CONTROL_PLANE = {
  "Orgs that one user creates": [
    counted(/^403 .*may create/, async () => {
      const user = await (await startControlPlane()).user("ada");
      return (number) => user.post("/cp/orgs", { slug: `org-${number}`, name: "a" });
    }),
  ],
  "Agents that one org runs": [counted(/^409/, agents, { far: 2 })],
  "Members of an org": [edge(/^409/, members, { far: 3 })],
  "An org's name": [
    edge(
      /^400 .*name/,
      onPlane((size, { operator }) =>
        operator.post("/cp/admin/orgs", { slug: "acme", name: word(size), owner_user_id: "a" }),
      ),
    ),
  ],
  "A partner key's name": [
    edge(
      /^400 .*name/,
      onPlane((size, { operator }) =>
        operator.post("/cp/admin/partner-keys", { name: word(size), partner_id: "a", scopes: ["orgs:read"] }),
      ),
    ),
  ],
  "Requests of a partner key": [
    counted(/^429/, async () => {
      const plane = await startControlPlane();
      stopClock(plane);
      const key = await plane.key(["orgs:read"]);
      return () => key.get("/cp/orgs");
    }),
  ],
  "A tenant's start": [timed("did not answer", tenantStart)],
  "A tenant's memory": [
    (limit) => {
      const place = { ownership: { labels() {} }, user: {}, folders: { data: "/a", sockets: "/b", upstream: "/c" } };
      expect(tenantSpec({ ...place, memoryMb: terms.tenantMemoryMb }).HostConfig).toMatchObject({
        Memory: limit,
        MemorySwap: limit,
      });
    },
  ],
};
