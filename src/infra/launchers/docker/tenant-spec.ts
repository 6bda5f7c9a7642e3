import type { ContainerCreateOptions } from "dockerode";
import { MIB } from "../../../protocol/sizes.ts";
import type { Environment } from "../../environment.ts";
import { LABEL, type Ownership } from "./names.ts";
import { bind, PROGRAM, programMounts, SERVER_SOCKET, socketMount } from "./program.ts";
import { UNPRIVILEGED } from "./tiers.ts";

export const TENANT_PORT = "8080/tcp";
export const UPSTREAM_SOCKET = "control-plane.sock";

const UPSTREAM_FOLDER = "/run/control-plane";
/** Only a name: the socket carries the calls. */
const UPSTREAM_URL = "http://control-plane.invalid";

export interface TenantTerms {
  ownership: Ownership;
  image: string;
  user: { uid: number; gid: number };
  memoryMb: number;
  /** Folders of this machine: the server's data, its socket for agents, and the control plane's socket. */
  folders: { data: string; sockets: string; upstream: string };
  env: Environment;
}

export const tenantName = ({ network }: Ownership): string => `${network}-server`;

/** A tenant's server sees its own data and two sockets, and is reached through a port on the host's loopback. */
export function tenantSpec({ ownership, image, user, memoryMb, folders, env }: TenantTerms): ContainerCreateOptions {
  const variables: Environment = {
    ...env,
    HOME: "/data",
    MOLECULE_DATA_DIR: "/data",
    MOLECULE_HOST: "0.0.0.0",
    PORT: String(Number.parseInt(TENANT_PORT, 10)),
    // Requests come from the network's gateway, whose address the engine chooses.
    MOLECULE_TRUSTED_PROXIES: "10.0.0.0/8,172.16.0.0/12,192.168.0.0/16",
    CP_UPSTREAM_URL: UPSTREAM_URL,
    MOLECULE_CP_URL: UPSTREAM_URL,
    MOLECULE_CP_SOCKET: `${UPSTREAM_FOLDER}/${UPSTREAM_SOCKET}`,
    MOLECULE_AGENT_SOCKET: SERVER_SOCKET,
  };
  const Memory = memoryMb * MIB;
  return {
    name: tenantName(ownership),
    Image: image,
    Entrypoint: [...PROGRAM, "serve"],
    Cmd: [],
    Env: Object.entries(variables).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`])),
    User: `${user.uid}:${user.gid}`,
    WorkingDir: "/data",
    Labels: ownership.labels({ [LABEL.role]: "tenant" }),
    ExposedPorts: { [TENANT_PORT]: {} },
    HostConfig: {
      ...UNPRIVILEGED,
      Init: true,
      Memory,
      MemorySwap: Memory,
      ReadonlyRootfs: true,
      Tmpfs: { "/tmp": "noexec,nosuid,size=256m" },
      NetworkMode: ownership.network,
      PortBindings: { [TENANT_PORT]: [{ HostIp: "127.0.0.1", HostPort: "" }] },
      Mounts: [
        ...programMounts(),
        bind(folders.data, "/data", false),
        { ...socketMount(folders.sockets), ReadOnly: false },
        bind(folders.upstream, UPSTREAM_FOLDER),
      ],
      LogConfig: { Type: "json-file", Config: { "max-size": "1m", "max-file": "2" } },
    },
  };
}
