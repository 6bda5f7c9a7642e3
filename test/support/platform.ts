import { startServer } from "../../src/platform/server.ts";
import { afterTest } from "./cleanup.ts";
import { serverHandle } from "./client.ts";
import { CLOSED_SERVICES } from "./closed-services.ts";
import { freshStorage } from "./storage.ts";

export const ADMIN_TOKEN = "admin-token-of-this-test-server";

/**
 * The real server in this process, on a free port with storage of its own, stopped after the test.
 * It launches nothing unless `MOLECULE_PROVISIONER` is `process`; then agents run from source.
 * To start it again on the same data: `await first.stop()`, then `startPlatform(env, { storage: first.storage })`.
 */
export async function startPlatform(env = {}, { storage, startedLaterMs = 0, ...overrides } = {}) {
  storage ??= await freshStorage();
  let skipped = startedLaterMs;
  const clock = {
    now: () => Date.now() + skipped,
    advance(ms) {
      skipped += ms;
    },
  };
  const logs = [];
  const server = await startServer({
    env: {
      PORT: "0",
      ADMIN_TOKEN,
      MOLECULE_PROVISIONER: "none",
      RATE_LIMIT: "100000",
      ...CLOSED_SERVICES,
      ...storage,
      ...env,
    },
    clock,
    writeLog: (line) => logs.push(line),
    ...overrides,
  });
  afterTest(server.stop);
  return { ...serverHandle(server.url, ADMIN_TOKEN), app: server.app, stop: server.stop, storage, clock, logs };
}
