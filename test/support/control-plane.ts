import { startControlPlane as start } from "../../src/control-plane/server.ts";
import { spawnBinary } from "./binary.ts";
import { afterTest } from "./cleanup.ts";
import { client } from "./client.ts";
import { freePort } from "./ports.ts";
import { freshStorage } from "./storage.ts";
import { until } from "./wait.ts";

export const OPERATOR_TOKEN = "operator-token-of-this-test";
export const SHARED_SECRET = "shared-secret-of-this-test";

const SETTINGS = { CP_ADMIN_API_TOKEN: OPERATOR_TOKEN, PROVISION_SHARED_SECRET: SHARED_SECRET, RATE_LIMIT: "100000" };

/**
 * The real control plane in this process, on a free port with storage of its own, stopped after the test.
 * It launches no tenant unless `MOLECULE_PROVISIONER` says how. To start it again, pass the first one's `storage`.
 */
export async function startControlPlane(env = {}, { storage } = {}) {
  storage ??= await freshStorage({ blank: true });
  let skipped = 0;
  const clock = { now: () => Date.now() + skipped, advance: (ms) => (skipped += ms) };
  const logs = [];
  const { url, app, stop } = await start({
    env: { PORT: "0", MOLECULE_PROVISIONER: "none", ...SETTINGS, ...storage, ...env },
    clock,
    writeLog: (line) => logs.push(line),
  });
  afterTest(stop);

  /** A client with a session, as the control plane's own page has it. No provider is asked. */
  async function user(id, { acceptsTerms = true } = {}) {
    const session = await app.db.write(async (tx) => {
      const row = { id, email: `${id}@example.com`, email_verified: 1, created_at: new Date().toISOString() };
      await tx.sql
        .insertInto("users")
        .values(row)
        .onConflict((known) => known.doNothing())
        .execute();
      return app.sessions.open(tx, id);
    });
    if (acceptsTerms) await app.legal.accept(id);
    const cookie = `mcp_session=${session}`;
    return { id, cookie, ...client(url, undefined, { cookie, origin: app.site.url() }) };
  }

  return { ...controlPlaneHandle(url), user, app, stop, storage, clock, logs };
}

/** `molecule control-plane` from the built executable, with tenants as processes. `start` runs it again. */
export async function controlPlaneBinary(env = {}) {
  const storage = await freshStorage({ blank: true });
  const settings = { PORT: String(freePort()), MOLECULE_PROVISIONER: "process", ...SETTINGS, ...storage, ...env };
  const url = `http://127.0.0.1:${settings.PORT}`;
  let running = null;

  async function start() {
    running = spawnBinary(["control-plane"], { env: settings });
    await until(async () => {
      if (running.child.exitCode !== null) throw new Error(`it ended: ${(await running.finished).stderr}`);
      return running.output.stdout.includes("running at");
    }, "the control plane to start");
  }

  await start();
  return { ...controlPlaneHandle(url), storage, start, running: () => running };
}

function controlPlaneHandle(url) {
  const operator = client(url, OPERATOR_TOKEN);
  const created = ({ status, body }) => {
    if (status !== 201) throw new Error(`refused with ${status}: ${JSON.stringify(body)}`);
    return body;
  };
  return {
    url,
    operator,
    anonymous: client(url),
    as: (token, headers) => client(url, token, headers),
    /** A client for `<slug>.localhost`, which needs no name lookup. */
    tenant: (slug, token, headers) =>
      client(url, token, { host: `${slug}.localhost:${new URL(url).port}`, ...headers }),
    createOrg: async (slug, fields) =>
      created(await operator.post("/cp/admin/orgs", { slug, name: slug, owner_user_id: "owner", ...fields })),
    /** Mints a partner key, and gives a client that has it and its `id`. */
    async key(scopes, fields) {
      const request = { name: "Test key", partner_id: "partner", scopes, ...fields };
      const { id, key } = created(await operator.post("/cp/admin/partner-keys", request));
      return { id, ...client(url, key) };
    },
  };
}
