import { afterAll, setDefaultTimeout } from "bun:test";
import { join } from "node:path";
import { $ } from "bun";
import { bridgeSocket } from "../../src/agent/socket-bridge.ts";
import { serveBinary } from "./binary.ts";
import { tempDir } from "./cleanup.ts";
import { startEngine } from "./docker-engine.ts";
import { onPostgres } from "./storage.ts";

/**
 * One engine for the calling file; null where its tests are to be skipped. They run once, in the pass on SQLite:
 * a server in the engine's network cannot reach the tests' Postgres.
 */
export async function engineForFile() {
  if (onPostgres) return null;
  // On a disk, the engine waits for a flush at every step.
  const engine = await startEngine({ inMemory: true }).catch((error) => {
    if (process.env.CI === "true") throw error;
    console.error(`Skipping the tests that need Docker, whose engine did not start: ${error.message}`);
  });
  if (!engine) return null;
  afterAll(engine.stop, 30_000);
  // A test that times out has its child processes killed, and the engine is one.
  setDefaultTimeout(60_000);

  const env = { MOLECULE_PROVISIONER: "docker", DOCKER_HOST: engine.host };
  const lines = async (...args) => (await engine.docker(...args)).split("\n").filter(Boolean);
  return {
    ...engine,
    env,
    containers: (...filters) => lines("ps", "-aq", ...filters.map((filter) => `--filter=${filter}`)),
    volumes: () => lines("volume", "ls", "-q"),
    inspect: async (id) => JSON.parse(await engine.docker("inspect", nameOf(id)))[0],
    /** The built server in the engine's network, as on a real machine. Tests reach it through its socket. */
    serveBeside: (more) =>
      serveBinary(
        { ...env, PATH: process.env.PATH, ...more },
        { through: engine.inside, urlFor: (data) => bridgeSocket(join(data, "sockets/server.sock")) },
      ),
    /** An image of these programs and files of this machine, each at its own path, with their libraries and ours. */
    async makeImage(name, files, command) {
      const libraries =
        (await $`ldd ${process.execPath} ${files}`.nothrow().quiet().text()).match(/\/\S+(?= \(0x)/g) ?? [];
      const archive = join(tempDir(), "image.tar");
      await $`tar --create --dereference --mode=a+rX --file ${archive} ${[...new Set([...files, ...libraries])]}`.quiet();
      await engine.docker("import", `--change=CMD ${JSON.stringify(command)}`, archive, name);
    },
  };
}

export const nameOf = (id) => `ws-${id.slice(0, 12)}`;
