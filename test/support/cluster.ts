import { connect, createServer } from "node:net";
import { afterTest, tempDir } from "./cleanup.ts";
import { startPlatform } from "./platform.ts";
import { hasRedis, startRedis } from "./redis.ts";
import { freshStorage, onPostgres } from "./storage.ts";

export const canCluster = onPostgres && hasRedis;

/** A database, a Redis and a key for several servers to share. */
export async function sharedSettings(options) {
  const { DATABASE_URL } = await freshStorage(options);
  return { DATABASE_URL, REDIS_URL: (await startRedis()).url, SECRETS_ENCRYPTION_KEY: "k".repeat(32) };
}

/** One more server in this process, with a data folder of its own. */
export function startMember(settings, options) {
  return startPlatform(settings, { storage: { MOLECULE_DATA_DIR: tempDir() }, ...options });
}

/** Two servers, of which the first leads. */
export async function startPair(env = {}) {
  const settings = { ...(await sharedSettings()), ...env };
  return [await startMember(settings), await startMember(settings)];
}

/** Another address for one of the test's own services, with a connection that can be cut and mended. */
export async function cableTo(address) {
  const url = new URL(address);
  const port = Number(url.port);
  const sockets = new Set();
  let isCut = false;
  let trap = null;
  const server = createServer({ noDelay: true }, (near) => {
    if (isCut) return near.destroy();
    const far = connect({ port, host: "127.0.0.1", noDelay: true });
    let asked = false;
    near.on("data", (bytes) => {
      asked ||= trap !== null && bytes.includes(trap.request);
    });
    far.on("data", (bytes) => asked && trap && bytes.includes(trap.answer) && cut());
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on("error", () => {}).on("close", () => sockets.delete(from) && to.destroy());
      from.pipe(to);
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  function cut() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  afterTest(() => {
    cut();
    server.close();
  });
  url.port = server.address().port;
  return {
    url: url.href,
    cut,
    /** The connections that are open lead nowhere from now on, as after a failover to another machine. */
    silence() {
      for (const socket of sockets) socket.unpipe().resume();
    },
    /** Cuts it when a connection that has carried `request` is about to be given `answer`. */
    cutAtAnswer(answer, request) {
      trap = { answer, request };
    },
    mend() {
      trap = null;
      isCut = false;
    },
  };
}

/** The same workspace's client, for another server. */
export function via(server, workspace) {
  return { id: workspace.id, ...server.as(workspace.token) };
}
