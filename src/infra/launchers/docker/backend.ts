import { chmodSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { ContainerInspectInfo } from "dockerode";
import type { DataDir } from "../../data-dir.ts";
import { notFound } from "../../errors.ts";
import type { Log } from "../../log.ts";
import { takingTurns } from "../../turns.ts";
import type { Backend } from "../backend.ts";
import { createCensus } from "./census.ts";
import { createConsoles } from "./consoles.ts";
import { PUBLISHED_PORT } from "./container-spec.ts";
import { connectEngine } from "./engine.ts";
import { createMoveIn } from "./move-in.ts";
import { containerName, IMAGE_PORT, LABEL, ownershipOf } from "./names.ts";
import { SOCKET_NAME } from "./program.ts";
import { createRelay } from "./relay.ts";
import { openShell } from "./shell.ts";
import { createStart } from "./start.ts";
import { createStorage } from "./storage.ts";
import { createSupplies } from "./supplies.ts";
import { type Tiers, unapplied } from "./tiers.ts";
import { tryOut } from "./try-out.ts";
import { createVolumes } from "./volumes.ts";

const STOP_GRACE_SECONDS = 3;

interface DockerOptions {
  /** The engine's. */
  socket: string;
  /** Names this installation on the engine. */
  installation: string;
  dataDir: DataDir;
  tiers: Tiers;
  /** For our own agent, in place of the image made from this machine's files. */
  baseImage: string | null;
  stopping: AbortSignal;
  log: Log;
}

/** Runs each agent in a container. Rejects with the reason when this engine cannot run ours. */
export async function openDockerBackend(options: DockerOptions): Promise<Backend> {
  const { socket, dataDir, tiers, baseImage, stopping, log } = options;
  const engine = connectEngine(socket);
  const { docker, ask, find } = engine;
  const ownership = ownershipOf(options.installation);
  const census = createCensus(engine, ownership);
  // First, since it gives up soonest on an engine that is silent.
  await census.removeHelpers();
  const { NCPU: cpus } = await ask(docker.info());
  const socketFolder = join(dataDir.root, "sockets");
  // Open to the containers' user. On this machine the data folder around it keeps others out.
  mkdirSync(socketFolder, { recursive: true });
  chmodSync(socketFolder, 0o755);

  const site = { ownership, tiers, cpus, socketFolder, engineSocket: { path: socket, gid: statSync(socket).gid } };
  const supplies = createSupplies(engine, ownership, stopping);
  const volumes = createVolumes(engine, ownership, dataDir.root);
  const moveIn = createMoveIn(dataDir.workspaces, stopping, log);
  const parts = { engine, ownership, supplies, volumes, moveIn, socketFolder };
  const [storage, relay] = [createStorage(parts), createRelay(parts)];
  const consoles = createConsoles(engine, dataDir.workspaces);
  // Output is read in turn with a stop, which moves it from the container to a file.
  const inTurn = takingTurns();
  const stop = (id: string): Promise<void> => inTurn(id, () => remove(id));
  const start = createStart({ ...parts, site, storage, relay, baseImage, stop });
  /** So that a delivery need not ask the engine, and goes through while that is away. */
  const addresses = new Map<string, string>();

  await tryOut(engine, ownership, await supplies.hostImage(), socketFolder);

  async function containerOf(id: string): Promise<ContainerInspectInfo | undefined> {
    const container = await find(docker.getContainer(containerName(id)).inspect());
    return ownership.owns(container?.Config.Labels, id) ? container : undefined;
  }

  async function remove(id: string): Promise<void> {
    const found = await containerOf(id);
    if (found) await consoles.retire(id, found.Id, STOP_GRACE_SECONDS);
    addresses.delete(id);
  }

  async function reach(id: string): Promise<string | null> {
    const known = addresses.get(id);
    if (known) return known;
    const container = await containerOf(id);
    if (!container?.State.Running) return null;
    const published = container.NetworkSettings.Ports?.[PUBLISHED_PORT]?.[0]?.HostPort;
    const port = container.HostConfig.NetworkMode === "host" ? IMAGE_PORT : published;
    if (port) addresses.set(id, `http://127.0.0.1:${port}`);
    return addresses.get(id) ?? null;
  }

  return {
    name: "docker",
    launches: true,
    socket: join(socketFolder, SOCKET_NAME),
    images: {
      configure: storage.configure,
      receive: storage.receive,
      reach,
      urlOf: (id) => `http://${containerName(id)}:${IMAGE_PORT}`,
    },
    unapplied: (placement) => unapplied(tiers, placement),
    stop,
    files: storage.files,
    watch: census.watch,

    async start(launch) {
      addresses.delete(launch.workspaceId);
      await start(launch);
    },

    async list() {
      const { agents, hasRelay } = await census.take();
      const running = new Set(agents.flatMap(({ workspaceId, ended }) => (ended ? [] : [workspaceId])));
      for (const id of addresses.keys()) if (!running.has(id)) addresses.delete(id);
      relay
        .follow({ running: hasRelay, needed: agents.some(({ secretsDigest }) => secretsDigest) })
        .catch((error: unknown) => log.warn("could not start or remove the relay container", { error }));
      return agents;
    },

    output: (id, maxBytes) =>
      inTurn(id, async () => {
        const container = await containerOf(id);
        return consoles.read(id, container ? await consoles.of(container.Id) : Buffer.alloc(0), maxBytes);
      }),

    async shell(id, size, output) {
      const container = await containerOf(id);
      if (!container?.State.Running) throw notFound("the workspace's container is not running");
      return openShell(engine, container.Id, size, output);
    },

    stored: async () => [...new Set([...(await volumes.owners()), ...(await consoles.owners())])],

    async erase(id) {
      await storage.release(id);
      await census.removeHelpers(`${LABEL.workspace}=${id}`);
      await volumes.erase(id);
      await consoles.erase(id);
      await relay.adjust();
    },

    async close() {
      census.close();
      try {
        const { agents } = await census.take();
        await Promise.all([storage.releaseAll(), ...agents.map(({ workspaceId }) => stop(workspaceId))]);
        await relay.adjust();
        // An engine has address ranges for some thirty networks.
        await find(docker.getNetwork(ownership.network).remove());
      } catch (error) {
        log.warn("containers may be left running; the next start adopts them", { error });
      }
    },
  };
}
