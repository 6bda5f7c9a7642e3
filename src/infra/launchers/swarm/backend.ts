import type { Clock } from "../../clock.ts";
import type { DataDir } from "../../data-dir.ts";
import type { Log } from "../../log.ts";
import { takingTurns } from "../../turns.ts";
import type { Backend, Launch } from "../backend.ts";
import { createConsoles, MAX_LINES, unframe } from "../docker/consoles.ts";
import { createMoveIn } from "../docker/move-in.ts";
import { containerName, nameTaken, ownershipOf } from "../docker/names.ts";
import { createSupplies } from "../docker/supplies.ts";
import type { Tiers } from "../docker/tiers.ts";
import { type Agent, createCensus } from "./census.ts";
import { createHomes } from "./homes.ts";
import { provideAgentImage } from "./image.ts";
import { connectManager, containerOf, isLost, type SwarmNode } from "./manager.ts";
import { createSecrets } from "./secrets.ts";
import { agentService, SECRET_FILES, unapplied } from "./service-spec.ts";
import { createServices } from "./services.ts";
import type { SwarmSettings } from "./settings.ts";
import { createWorkingFiles } from "./working-files.ts";

/** Swarm's log stream is known to hang. */
const OUTPUT_MS = 5000;

interface SwarmOptions {
  /** Of a manager's engine. */
  socket: string;
  installation: string;
  dataDir: DataDir;
  tiers: Tiers;
  settings: SwarmSettings;
  baseImage: string | null;
  /** Other servers share the agents, which therefore outlast this one. */
  shared: boolean;
  stopping: AbortSignal;
  clock: Clock;
  log: Log;
}

/** Runs each agent as a Swarm service. Rejects with the reason when this engine cannot. */
export async function openSwarmBackend(options: SwarmOptions): Promise<Backend> {
  const { socket, installation, dataDir, tiers, settings, baseImage, shared, stopping, clock, log } = options;
  const ownership = ownershipOf(installation);
  const site = { ownership, tiers, settings };
  const manager = connectManager(socket, ownership);
  const { docker, ask } = manager;
  let knownNodes: SwarmNode[] = [];
  async function nodes(): Promise<SwarmNode[]> {
    knownNodes = await manager.nodes();
    return knownNodes;
  }
  await nodes();
  const here: string = (await ask(docker.info())).Swarm.NodeID;

  // Output is read in turn with a stop, which moves it from the node to a file.
  const inTurn = takingTurns();
  const supplies = createSupplies(manager, ownership, stopping);
  const ownImage = () => inTurn("image", () => provideAgentImage(manager, supplies, baseImage));
  // By its id: given a name, each node would first ask a registry for it.
  const image = async (): Promise<string> => settings.image ?? (await ownImage()).id;
  log.info("agents run as Swarm services", { image: settings.image ?? (await ownImage()).name, installation });

  const census = createCensus(manager, nodes, clock);
  const services = createServices(manager, nodes, here);
  const [secrets, homes] = [createSecrets(manager, ownership), createHomes(manager, ownership)];
  const consoles = createConsoles(manager, dataDir.workspaces);
  const parts = { manager, site, supplies, services, homes, here, nodes, image };
  const moveIn = createMoveIn(dataDir.workspaces, stopping, log);
  const files = createWorkingFiles({ ...parts, moveIn, dataFolder: dataDir.root });
  /** By workspace, the task whose node has been noted. */
  const noted = new Map<string, string>();

  async function noteHome(id: string, { task }: Agent): Promise<void> {
    if (!task?.NodeID || !containerOf(task) || noted.get(id) === task.ID) return;
    await homes.note(id, task.NodeID);
    noted.set(id, task.ID);
  }

  async function outputOf(agent: Agent | undefined): Promise<Buffer> {
    const node = knownNodes.find(({ ID }) => ID === agent?.task?.NodeID);
    if (!agent || !containerOf(agent.task) || isLost(node)) return Buffer.alloc(0);
    const wanted = { stdout: true, stderr: true, tail: MAX_LINES, abortSignal: AbortSignal.timeout(OUTPUT_MS) };
    const frames = await docker
      .getService(agent.service.ID)
      .logs(wanted)
      .catch(() => null);
    return Buffer.isBuffer(frames) ? unframe(frames) : Buffer.alloc(0);
  }

  const stop = (id: string): Promise<void> =>
    inTurn(id, async () => {
      const agent = await census.agentOf(id);
      if (agent) {
        await noteHome(id, agent);
        // It goes with the service.
        const output = await outputOf(agent);
        await services.remove(agent.service.ID, agent.task);
        await consoles.keep(id, output);
      }
      noted.delete(id);
      await secrets.erase(id);
    });

  async function create(launch: Launch): Promise<string | undefined> {
    const { workspaceId: id, placement, token } = launch;
    // A server that was killed in mid-launch may have left a service or a secret, with a token now revoked.
    await stop(id);
    await files.settle(id, placement);
    const all = await nodes();
    const setting = { image: await image(), nodes: all, pinnedTo: await files.nodeFor(id, placement, all) };
    const given = [await secrets.add(id, SECRET_FILES.token, token)];
    if (settings.authorities) given.push(await secrets.add(id, SECRET_FILES.authorities, settings.authorities));
    return services.create(agentService(site, setting, launch, given));
  }

  return {
    name: "swarm",
    launches: true,
    unapplied: (placement) => unapplied(knownNodes, placement),
    stop,
    files: files.read,
    watch: census.watch,

    async start(launch) {
      const id = launch.workspaceId;
      try {
        if (!((await create(launch)) ?? (await create(launch)))) throw nameTaken("service", containerName(id));
      } catch (error) {
        // Swarm keeps the secrets of a service that it has made after all.
        await secrets.erase(id).catch(() => {});
        throw error;
      }
    },

    async list() {
      const agents = await census.take();
      // Now, since a service that someone removes by hand would take the knowledge with it.
      for (const agent of agents) await noteHome(agent.instance.workspaceId, agent);
      return agents.map(({ instance }) => instance);
    },

    output: (id, maxBytes) =>
      inTurn(id, async () => consoles.read(id, await outputOf(await census.agentOf(id)), maxBytes)),

    stored: async () => [...new Set((await Promise.all([files.owners(), secrets.owners(), consoles.owners()])).flat())],

    async erase(id) {
      await files.erase(id);
      await secrets.erase(id);
      await consoles.erase(id);
    },

    async close() {
      census.close();
      await files.close();
      if (shared) return;
      try {
        await Promise.all((await census.take()).map(({ instance }) => stop(instance.workspaceId)));
      } catch (error) {
        log.warn("services may be left running; the next start adopts them", { error });
      }
    },
  };
}
