import type { ContainerCreateOptions, HostConfig, MountSettings } from "dockerode";
import type { Launch } from "../backend.ts";
import { AGENT_UID, containerName, IMAGE_PORT, LABEL, type Ownership, RELAY } from "./names.ts";
import { bind, PROGRAM, programMounts, SERVER_SOCKET, socketMount } from "./program.ts";
import { confinement, hasWorkingFolder, joinsHost, type Tiers } from "./tiers.ts";

export const PUBLISHED_PORT = `${IMAGE_PORT}/tcp`;

/** What holds for every container of an installation. */
export interface Site {
  ownership: Ownership;
  tiers: Tiers;
  cpus: number;
  /** Holds the server's socket, and nothing else. */
  socketFolder: string;
  engineSocket: { path: string; gid: number };
}

type Spec = ContainerCreateOptions & { HostConfig: HostConfig };

/** A workspace's container, with `folders` mounted. */
export function containerSpec(site: Site, launch: Launch, image: string, folders: MountSettings[]): Spec {
  const { ownership, tiers, cpus, engineSocket } = site;
  const { workspaceId, generation, placement } = launch;
  const name = containerName(workspaceId);
  const onHost = joinsHost(tiers, placement.tier);
  const own = launch.image ? foreignImage(launch, launch.image, onHost) : ourAgent(site, launch);
  const docker = onHost ? [bind(engineSocket.path, "/var/run/docker.sock", false)] : [];
  return {
    ...own,
    name,
    Image: image,
    User: `${AGENT_UID}:${AGENT_UID}`,
    Labels: ownership.labels({
      ...own.Labels,
      [LABEL.role]: "agent",
      [LABEL.workspace]: workspaceId,
      [LABEL.generation]: String(generation),
    }),
    NetworkingConfig: onHost ? undefined : { EndpointsConfig: { [ownership.network]: { Aliases: [name] } } },
    HostConfig: {
      ...own.HostConfig,
      ...confinement(tiers, placement.tier, cpus),
      NetworkMode: onHost ? "host" : ownership.network,
      GroupAdd: onHost ? [String(engineSocket.gid)] : [],
      Mounts: [...(own.HostConfig.Mounts ?? []), ...folders, ...docker],
      LogConfig: { Type: "json-file", Config: { "max-size": "1m", "max-file": "2" } },
    },
  };
}

/** How our agent is started in a container, apart from its way to the server and its token. */
export function ourCommand({ workspaceId, placement }: Launch): { args: string[]; env: string[]; folder: string } {
  const kept = hasWorkingFolder(placement.tier);
  const place = ["--workspace", workspaceId, "--dir", kept ? "/workspace" : "/tmp/workspace"];
  return {
    args: [...place, "--allow-code", "--share-files", "--share-terminal"],
    env: kept ? [] : ["HOME=/tmp"],
    folder: kept ? "/workspace" : "/tmp",
  };
}

function ourAgent({ socketFolder }: Site, launch: Launch): Spec {
  const { args, env, folder } = ourCommand(launch);
  return {
    Entrypoint: [...PROGRAM, "agent", "--socket", SERVER_SOCKET, ...args],
    Cmd: [],
    Env: [`MOLECULE_WORKSPACE_TOKEN=${launch.token}`, ...env],
    WorkingDir: folder,
    HostConfig: { Mounts: [...programMounts(), socketMount(socketFolder)] },
  };
}

function foreignImage({ token, serverUrl }: Launch, image: NonNullable<Launch["image"]>, onHost: boolean): Spec {
  const url = onHost ? serverUrl : `http://${RELAY.host}:${RELAY.port}`;
  const env = { ...image.env, PLATFORM_URL: url, MOLECULE_URL: url, MOLECULE_WORKSPACE_TOKEN: token };
  return {
    Env: Object.entries(env).map(([name, value]) => `${name}=${value}`),
    Labels: { [LABEL.secrets]: image.secretsDigest },
    ExposedPorts: { [PUBLISHED_PORT]: {} },
    HostConfig: onHost ? {} : { PortBindings: { [PUBLISHED_PORT]: [{ HostIp: "127.0.0.1", HostPort: "" }] } },
  };
}
