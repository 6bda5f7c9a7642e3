import { afterAll, setDefaultTimeout } from "bun:test";
import { join } from "node:path";
import { $ } from "bun";
import { bridgeSocket } from "../../src/agent/socket-bridge.ts";
import { connectEngine } from "../../src/infra/launchers/docker/engine.ts";
import { serveBinary } from "./binary.ts";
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
  const api = connectEngine(new URL(engine.host).pathname).docker;
  return {
    ...engine,
    env,
    api,
    containers: async (...wanted) =>
      (await api.listContainers({ all: true, filters: filtersOf(wanted) })).map(({ Id }) => Id),
    volumes: async (...wanted) =>
      ((await api.listVolumes({ filters: filtersOf(wanted) })).Volumes ?? []).map(({ Name }) => Name),
    inspect: (id) => api.getContainer(nameOf(id)).inspect(),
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
      const paths = [...new Set([...files, ...libraries])];
      const client = { PATH: process.env.PATH, DOCKER_HOST: engine.host, DOCKER_CONFIG: join(engine.folder, "client") };
      const change = `--change=CMD ${JSON.stringify(command)}`;
      const pipeline = 'name=$1 change=$2; shift 2; tar -ch --mode=a+rX "$@" | docker import "$change" - "$name"';
      await $`sh -c ${pipeline} sh ${name} ${change} ${paths}`.env(client).quiet();
    },
  };
}

export const nameOf = (id) => `ws-${id.slice(0, 12)}`;

/** The filter for what belongs to a built server's installation. */
export const ownedBy = (server) =>
  `label=molecule.installation=${/"installation":"(\w+)"/.exec(server.output().stderr)[1]}`;

/** From the form that `docker ps --filter` takes. */
const filtersOf = (wanted) =>
  Object.fromEntries(wanted.map((filter) => filter.split(/=(.*)/)).map(([name, value]) => [name, [value]]));
