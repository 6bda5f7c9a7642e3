import type { ContainerSpec, MountSettings, SecretReference, ServiceSpec } from "dockerode";
import { MIB } from "../../../protocol/sizes.ts";
import type { Launch, Placement } from "../backend.ts";
import { ourCommand } from "../docker/container-spec.ts";
import { AGENT_UID, containerName, LABEL, type Ownership, volumeNames } from "../docker/names.ts";
import { EXECUTABLE } from "../docker/program.ts";
import { confinement, hasWorkingFolder, type Tiers, UNPRIVILEGED } from "../docker/tiers.ts";
import { isGivenUp, nameOf, type SwarmNode } from "./manager.ts";
import type { SwarmSettings } from "./settings.ts";

export const PINNED_TO = "molecule.pinned-to";
export const SECRET_FILES = { token: "molecule-token", authorities: "molecule-authorities.pem" } as const;
export const STOP_GRACE_MS = 3000;

const SECRETS = "/run/secrets";
const TMP_BYTES = 64 * MIB;
/** The first release of Docker whose services can forbid new privileges. An older one ignores the field. */
const NO_NEW_PRIVILEGES_SINCE = 25;
const MAX_NAMED_NODES = 3;

/** What holds for every service of an installation. */
export interface Site {
  ownership: Ownership;
  tiers: Tiers;
  settings: SwarmSettings;
}

/** What is found out anew for each service. */
export interface Setting {
  image: string;
  nodes: SwarmNode[];
  /** The only node on which it may run. */
  pinnedTo: SwarmNode | undefined;
}

export function workingVolume({ ownership, settings }: Site, id: string): MountSettings {
  const options = { Labels: ownership.labels({ [LABEL.workspace]: id }), DriverConfig: settings.driver ?? undefined };
  const VolumeOptions = options as MountSettings["VolumeOptions"];
  return { Type: "volume", Source: volumeNames(id).workspace, Target: "/workspace", VolumeOptions };
}

export function agentService(site: Site, setting: Setting, launch: Launch, Secrets: SecretReference[]): ServiceSpec {
  const { serverUrl, authorities, constraints } = site.settings;
  const { workspaceId: id, generation, placement } = launch;
  const { args, env, folder } = ourCommand(launch);
  const kept = hasWorkingFolder(placement.tier);
  // Swarm mounts it with noexec and nosuid.
  const temporary = { Type: "tmpfs", Target: "/tmp", TmpfsOptions: { SizeBytes: TMP_BYTES, Mode: 0o777 } };
  return confined(site, setting, {
    name: containerName(id),
    labels: { [LABEL.role]: "agent", [LABEL.workspace]: id, [LABEL.generation]: String(generation) },
    tier: placement.tier,
    constraints,
    container: {
      Command: [EXECUTABLE, "agent", "--url", serverUrl, "--token-file", `${SECRETS}/${SECRET_FILES.token}`, ...args],
      Env: [...env, ...(authorities ? [`NODE_EXTRA_CA_CERTS=${SECRETS}/${SECRET_FILES.authorities}`] : [])],
      Dir: folder,
      Secrets,
      Mounts: [kept ? workingVolume(site, id) : (temporary as MountSettings)],
      ReadOnly: !kept,
    },
  });
}

/** Empties a workspace's volume on one node. Swarm has no way to remove it there. */
export function sweeperService(site: Site, setting: Setting, id: string): ServiceSpec {
  return confined(site, setting, {
    name: `${containerName(id)}-erase-${setting.pinnedTo?.ID}`,
    labels: { [LABEL.role]: "helper", [LABEL.workspace]: id },
    tier: 2,
    constraints: [],
    container: {
      Command: ["/bin/sh", "-c", "chmod -R u+rwX /workspace; find /workspace -mindepth 1 -delete"],
      Mounts: [workingVolume(site, id)],
      ReadOnly: true,
    },
  });
}

interface Work {
  name: string;
  labels: Record<string, string>;
  tier: number;
  constraints: string[];
  container: ContainerSpec;
}

function confined({ ownership, tiers }: Site, { image, nodes, pinnedTo }: Setting, work: Work): ServiceSpec {
  // An engine refuses a limit above the CPUs that it has.
  const candidates = pinnedTo ? [pinnedTo] : nodes.filter((node) => !isGivenUp(node));
  const cpus = Math.min(...candidates.map(({ Description }) => (Description.Resources?.NanoCPUs ?? Infinity) / 1e9));
  const { Memory, NanoCpus } = confinement(tiers, work.tier, cpus);
  return {
    Name: work.name,
    Labels: ownership.labels({ ...work.labels, ...(pinnedTo && { [PINNED_TO]: pinnedTo.ID }) }),
    Mode: { Replicated: { Replicas: 1 } },
    TaskTemplate: {
      ContainerSpec: {
        ...work.container,
        Image: image,
        User: `${AGENT_UID}:${AGENT_UID}`,
        CapabilityDrop: UNPRIVILEGED.CapDrop,
        Privileges: { NoNewPrivileges: true } as ContainerSpec["Privileges"],
        Init: true,
        HealthCheck: { Test: ["NONE"] },
        StopGracePeriod: STOP_GRACE_MS * 1e6,
      },
      Resources: { Limits: { MemoryBytes: Memory, NanoCPUs: NanoCpus, Pids: UNPRIVILEGED.PidsLimit } },
      // Swarm's own restart would keep the token, and know no backoff and no end.
      RestartPolicy: { Condition: "none" },
      Placement: { Constraints: [...work.constraints, ...(pinnedTo ? [`node.id==${pinnedTo.ID}`] : [])] },
      LogDriver: { Name: "json-file", Options: { "max-size": "1m", "max-file": "2" } },
    },
  };
}

export function unapplied(nodes: SwarmNode[], { tier, mount }: Placement): string[] {
  const isOld = ({ Description }: SwarmNode): boolean =>
    Number.parseInt(Description.Engine?.EngineVersion ?? "", 10) < NO_NEW_PRIVILEGES_SINCE;
  const old = nodes.filter((node) => !isGivenUp(node) && isOld(node)).map(nameOf);
  const named = [...old.slice(0, MAX_NAMED_NODES), ...(old.length > MAX_NAMED_NODES ? ["others"] : [])].join(", ");
  return [
    tier >= 3 && `Tier ${tier} gets its larger limits but no privileges, which Swarm cannot grant.`,
    mount && "workspace_dir is not mounted, since the agent may run on any node.",
    named && `Swarm cannot set no-new-privileges before Docker 25; upgrade ${named}, or set it in daemon.json there.`,
  ].filter((sentence): sentence is string => Boolean(sentence));
}
