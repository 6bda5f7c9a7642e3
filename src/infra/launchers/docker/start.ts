import type { MountSettings } from "dockerode";
import type { Launch } from "../backend.ts";
import { containerSpec, type Site } from "./container-spec.ts";
import { type Engine, ignoring } from "./engine.ts";
import { containerName, nameTaken } from "./names.ts";
import type { Relay } from "./relay.ts";
import type { Storage } from "./storage.ts";
import type { Supplies } from "./supplies.ts";
import type { Volumes } from "./volumes.ts";

const CLAUDE_SESSIONS = "/root/.claude/sessions";

interface Deps {
  engine: Engine;
  site: Site;
  supplies: Supplies;
  volumes: Volumes;
  storage: Storage;
  relay: Relay;
  baseImage: string | null;
  stop(id: string): Promise<void>;
}

export function createStart(deps: Deps): (launch: Launch) => Promise<void> {
  const { engine, site, supplies, volumes, storage, relay, baseImage, stop } = deps;
  const { docker, ask } = engine;

  async function foldersOf(launch: Launch, foreign: boolean): Promise<MountSettings[]> {
    const { workspaceId: id, placement, image } = launch;
    // A volume that a helper has mounted could not be wiped.
    await storage.release(id);
    await storage.settle(id, placement);
    const folders = await volumes.workspace(id, placement);
    if (image) folders.push(await volumes.configs(id));
    if (image?.sessions) folders.push(await volumes.sessions(id, image.sessions));
    if (!foreign && !placement.mount) return folders;
    await storage.prepare(launch, folders);
    return folders.map((folder) => (folder.Type === "volume" ? forForeignImage(folder) : folder));
  }

  async function run(launch: Launch, image: string, folders: MountSettings[]): Promise<void> {
    await supplies.network();
    const create = () => ask(docker.createContainer(containerSpec(site, launch, image, folders))).catch(ignoring(409));
    // A server that was killed in mid-launch may have left the engine making a container, with a token now revoked.
    const container = (await create()) ?? (await stop(launch.workspaceId).then(create));
    if (!container) throw nameTaken("container", containerName(launch.workspaceId));
    await ask(container.start());
  }

  return async (launch) => {
    const named = launch.image?.name ?? baseImage;
    const image = await (named ? supplies.image(named) : supplies.hostImage());
    const folders = await foldersOf(launch, named !== null);
    await (launch.image ? relay.around(() => run(launch, image, folders)) : run(launch, image, folders));
  };
}

/** Without `NoCopy`, a volume that is still empty would take its owner from that image. */
function forForeignImage(volume: MountSettings): MountSettings {
  const Target = volume.Target === "/sessions" ? CLAUDE_SESSIONS : volume.Target;
  return { ...volume, Target, VolumeOptions: { NoCopy: true } as MountSettings["VolumeOptions"] };
}
