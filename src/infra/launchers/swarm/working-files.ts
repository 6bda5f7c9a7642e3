import type { FileSource } from "../../../protocol/link.ts";
import { Refusal, unavailable } from "../../errors.ts";
import type { Placement } from "../backend.ts";
import { diskFiles } from "../disk-files.ts";
import type { MoveIn } from "../docker/move-in.ts";
import { LABEL, volumeNames } from "../docker/names.ts";
import { createStorage } from "../docker/storage.ts";
import type { Supplies } from "../docker/supplies.ts";
import { hasWorkingFolder } from "../docker/tiers.ts";
import { createVolumes } from "../docker/volumes.ts";
import { endOf } from "./census.ts";
import type { Homes } from "./homes.ts";
import { isGivenUp, isLost, type Manager, nameOf, type SwarmNode } from "./manager.ts";
import { type Site, sweeperService, workingVolume } from "./service-spec.ts";
import type { Services } from "./services.ts";

/** A workspace's volumes. Only those on the server's own node can be read or removed. */
export interface WorkingFiles {
  /** The node on which an agent must run to find its files, unless it may go anywhere. */
  nodeFor(id: string, placement: Placement, nodes: SwarmNode[]): Promise<SwarmNode | undefined>;
  /** Moves the files that wait in the data folder into a volume here, if the agent can then run here. */
  settle(id: string, placement: Placement): Promise<void>;
  read(id: string, placement: Placement): FileSource;
  owners(): Promise<string[]>;
  erase(id: string): Promise<void>;
  close(): Promise<unknown>;
}

interface Deps {
  manager: Manager;
  site: Site;
  supplies: Supplies;
  services: Services;
  homes: Homes;
  moveIn: MoveIn;
  /** The id of the server's node. */
  here: string;
  dataFolder: string;
  nodes(): Promise<SwarmNode[]>;
  image(): Promise<string>;
}

export function createWorkingFiles(deps: Deps): WorkingFiles {
  const { manager: engine, site, supplies, services, homes, moveIn, here, nodes, image } = deps;
  const { ownership, settings } = site;
  const volumes = createVolumes(engine, ownership, deps.dataFolder);
  const storage = createStorage({
    engine,
    ownership,
    supplies,
    volumes: { ...volumes, workspace: async (id) => [workingVolume(site, id)] },
    moveIn,
    programImage: async () => supplies.image(await image()),
  });

  /** A volume here that has no note is one that the docker provisioner made. */
  async function homeOf(id: string): Promise<string | undefined> {
    const [latest] = await homes.of(id);
    if (latest) return latest.nodeId;
    const volume = await engine.find(engine.docker.getVolume(volumeNames(id).workspace).inspect());
    return ownership.owns(volume?.Labels, id) ? here : undefined;
  }

  async function sourceOf(id: string, placement: Placement, root: string): Promise<FileSource> {
    const home = root === "/workspace" && hasWorkingFolder(placement.tier) && (await homeOf(id));
    if (!home) return diskFiles({});
    if (home === here || settings.driver) return storage.files(id, placement);
    const node = nameOf((await nodes()).find(({ ID }) => ID === home));
    throw unavailable(`this workspace's files are on the node ${node}, where only its agent can read them; start it`);
  }

  async function sweep(id: string, node: SwarmNode): Promise<void> {
    const task = await services.run(sweeperService(site, { image: await image(), nodes: [], pinnedTo: node }, id));
    if (task?.Status.State === "complete") return;
    const cause = (task?.NodeID && endOf(task, node)) ?? task?.Status.Err ?? "no answer";
    throw new Refusal(502, `the files on the node ${nameOf(node)} could not be erased: ${cause}`);
  }

  return {
    async nodeFor(id, { tier }, all) {
      const home = hasWorkingFolder(tier) && !settings.driver && (await homeOf(id));
      return all.find((node) => node.ID === home && !isGivenUp(node));
    },

    async settle(id, placement) {
      if (!moveIn.isWaiting(id)) return;
      const home = await homeOf(id);
      const node = (await nodes()).find(({ ID }) => ID === here);
      // Only Swarm can tell whether this node meets the constraints.
      const mayRunHere = home ? home === here : settings.constraints.length === 0 && !!node && !isGivenUp(node);
      if (mayRunHere || settings.driver) await storage.settle(id, placement);
    },

    read: (id, placement) => ({
      list_files: async (at) => (await sourceOf(id, placement, at.root)).list_files(at),
      read_file: async (at) => (await sourceOf(id, placement, at.root)).read_file(at),
    }),

    owners: async () => [...(await homes.owners()), ...(await volumes.owners())],

    async erase(id) {
      await storage.release(id);
      const all = await nodes();
      for (const { nodeId, forget } of await homes.of(id)) {
        const node = all.find(({ ID }) => ID === nodeId);
        if (node && nodeId !== here) {
          // Its note stays, so that the erasure is tried again when the node takes work.
          if (isLost(node) || node.Spec.Availability !== "active") continue;
          await sweep(id, node);
        }
        await forget();
      }
      for (const { ID } of await engine.services(`${LABEL.workspace}=${id}`)) await services.remove(ID, undefined);
      await volumes.erase(id);
    },

    close: storage.releaseAll,
  };
}
