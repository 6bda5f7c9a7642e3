import { realpathSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import type { MountSettings } from "dockerode";
import { badRequest } from "../../errors.ts";
import type { ImageLaunch, Placement } from "../backend.ts";
import type { Engine } from "./engine.ts";
import { LABEL, nameTaken, type Ownership, volumeNames } from "./names.ts";
import { bind } from "./program.ts";
import { hasWorkingFolder } from "./tiers.ts";

/** Each of the first three makes its volume if there is none, and gives the mount. */
export interface Volumes {
  /** None for tier 1. */
  workspace(id: string, placement: Placement): Promise<MountSettings[]>;
  configs(id: string): Promise<MountSettings>;
  sessions(id: string, wanted: NonNullable<ImageLaunch["sessions"]>): Promise<MountSettings>;
  /** The workspaces that have any. */
  owners(): Promise<string[]>;
  erase(id: string): Promise<void>;
}

export function createVolumes(engine: Engine, ownership: Ownership, dataFolder: string): Volumes {
  const { docker, ask, find } = engine;

  async function mount(id: string, Name: string, Target: string, more = {}): Promise<MountSettings> {
    // The engine leaves a volume that exists as it is, with its labels.
    await ask(docker.createVolume({ Name, Labels: ownership.labels({ [LABEL.workspace]: id, ...more }) }));
    if (!ownership.owns((await ask(docker.getVolume(Name).inspect())).Labels, id)) throw nameTaken("volume", Name);
    return { Type: "volume", Source: Name, Target };
  }

  const labelled = async (label: string) =>
    (await ask(docker.listVolumes({ filters: ownership.filter(label) }))).Volumes ?? [];

  function checkFolder(path: string): void {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      throw badRequest(`workspace_dir ${path} is not a folder on the server; create it`);
    }
    const holds = (outer: string, inner: string): boolean => join(inner, sep).startsWith(join(outer, sep));
    const data = realpathSync(dataFolder);
    if (holds(path, data) || holds(data, path) || holds(path, realpathSync(engine.socket))) {
      throw badRequest(
        `workspace_dir ${path} would show the server's data folder or the Docker socket; choose another`,
      );
    }
  }

  return {
    async workspace(id, { tier, mount: folder }) {
      if (!hasWorkingFolder(tier)) return [];
      if (!folder) return [await mount(id, volumeNames(id).workspace, "/workspace")];
      checkFolder(folder.path);
      return [bind(folder.path, "/workspace", !folder.writable)];
    },

    configs: (id) => mount(id, volumeNames(id).configs, "/configs"),

    async sessions(id, { epoch, reset }) {
      const volume = docker.getVolume(volumeNames(id).sessions);
      const labels = (await find(volume.inspect()))?.Labels;
      if (ownership.owns(labels, id) && (reset || labels?.[LABEL.epoch] !== String(epoch))) await find(volume.remove());
      return mount(id, volume.name, "/sessions", { [LABEL.epoch]: String(epoch) });
    },

    owners: async () => (await labelled(LABEL.workspace)).map(({ Labels }) => Labels[LABEL.workspace] ?? ""),

    async erase(id) {
      for (const { Name } of await labelled(`${LABEL.workspace}=${id}`)) await find(docker.getVolume(Name).remove());
    },
  };
}
