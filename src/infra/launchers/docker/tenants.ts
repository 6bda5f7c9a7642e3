import { once } from "node:events";
import { chmod, chown, mkdir, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { messageOf } from "../../../protocol/values.ts";
import { bareHost } from "../../addresses.ts";
import type { Log } from "../../log.ts";
import { type Backend, BackendAway } from "../backend.ts";
import { eraseFolders, TENANT_STOP_SECONDS, type TenantBackend, type TenantPlace, tenantFolders } from "../tenant.ts";
import { openDockerBackend } from "./backend.ts";
import { endOf } from "./census.ts";
import { createConsoles } from "./consoles.ts";
import { connectEngine, ignoring } from "./engine.ts";
import { forwardTo } from "./forward.ts";
import { AGENT_UID, ownershipOf } from "./names.ts";
import { createSupplies } from "./supplies.ts";
import { TENANT_PORT, tenantName, tenantSpec, UPSTREAM_SOCKET } from "./tenant-spec.ts";
import type { Tiers } from "./tiers.ts";

const ASK_AGAIN_MS = 1000;

interface Options {
  /** The engine's. */
  socket: string;
  dataFolder: string;
  tiers: Tiers;
  baseImage: string | null;
  memoryMb: number;
  /** How this machine reaches the control plane. */
  upstream: string;
  stopping: AbortSignal;
  log: Log;
}

/** The control plane's own user, so that it can erase the files; but never root. */
function tenantUser(): { uid: number; gid: number } {
  const [uid, gid] = [process.getuid?.(), process.getgid?.()];
  return uid ? { uid, gid: gid ?? uid } : { uid: AGENT_UID, gid: AGENT_UID };
}

/** Offers the control plane on a Unix socket in `folder`, so that it can stay on loopback. */
async function offerUpstream(folder: string, upstream: string): Promise<() => void> {
  const path = join(folder, UPSTREAM_SOCKET);
  await mkdir(folder, { recursive: true });
  await chmod(folder, 0o755);
  await rm(path, { force: true });
  const { hostname, port } = new URL(upstream);
  const server = forwardTo({ host: bareHost(hostname), port: Number(port || 80) }).listen(path);
  await once(server, "listening");
  await chmod(path, 0o666);
  return () => server.close();
}

/** Gives each org a network of its own on the engine, with a container for its server and one for each agent. */
export async function openDockerTenants(options: Options): Promise<TenantBackend> {
  const { socket, dataFolder, memoryMb, stopping } = options;
  const engine = connectEngine(socket);
  const { docker, patient, ask, find } = engine;
  await ask(docker.ping());
  const upstream = join(dataFolder, "sockets");
  const close = await offerUpstream(upstream, options.upstream);
  // Shared, so that orgs that start together make the image once.
  const { hostImage } = createSupplies(engine, ownershipOf("control-plane"), stopping);
  const user = tenantUser();

  /** An engine that does not answer says nothing about the container. */
  async function endOfContainer(id: string): Promise<string> {
    while (!stopping.aborted) {
      try {
        await find(patient.getContainer(id).wait());
        const end = endOf(await find(docker.getContainer(id).inspect()));
        if (end) return end;
      } catch (error) {
        if (!(error instanceof BackendAway)) return messageOf(error);
      }
      await Bun.sleep(ASK_AGAIN_MS);
    }
    return "the control plane's stop";
  }

  function place(orgId: string): TenantPlace {
    const folders = tenantFolders(dataFolder, orgId);
    const installation = `org-${orgId}`;
    const ownership = ownershipOf(installation);
    const name = tenantName(ownership);
    const consoles = createConsoles(engine, dirname(folders.root));
    const owner = basename(folders.root);
    const shown = { data: folders.server.root, sockets: join(folders.agents.root, "sockets"), upstream };
    let agents: Promise<Backend> | undefined;

    async function stopServer(): Promise<void> {
      const found = await find(docker.getContainer(name).inspect());
      if (found) await consoles.retire(owner, found.Id, TENANT_STOP_SECONDS);
    }

    return {
      async start(env) {
        await mkdir(folders.root, { recursive: true, mode: 0o700 });
        for (const folder of [shown.data, shown.sockets]) {
          await mkdir(folder, { recursive: true });
          await chown(folder, user.uid, user.gid);
        }
        const [image] = await Promise.all([hostImage(), createSupplies(engine, ownership, stopping).network()]);
        const spec = tenantSpec({ ownership, image, user, memoryMb, folders: shown, env });
        const container = await ask(docker.createContainer(spec));
        await ask(container.start());
        const port = (await ask(container.inspect())).NetworkSettings.Ports?.[TENANT_PORT]?.[0]?.HostPort;
        return { address: () => (port ? `http://127.0.0.1:${port}` : null), ended: endOfContainer(container.id) };
      },

      async stop() {
        await stopServer();
        const opened = await agents?.catch(() => undefined);
        agents = undefined;
        await opened?.close();
        for (const { Id } of await ask(docker.listContainers({ all: true, filters: ownership.filter() }))) {
          await ask(docker.getContainer(Id).remove({ force: true })).catch(ignoring(404, 409));
          await find(docker.getContainer(Id).wait({ condition: "removed" }));
        }
        await find(docker.getNetwork(ownership.network).remove());
      },

      agents() {
        const tiers = { ...options.tiers, allowPrivileged: false };
        agents ??= openDockerBackend({ ...options, tiers, installation, dataDir: folders.agents }).catch((error) => {
          agents = undefined;
          throw error;
        });
        return agents;
      },

      output: async (maxBytes) => consoles.read(owner, await consoles.of(name), maxBytes),

      async erase() {
        const { Volumes } = await ask(docker.listVolumes({ filters: ownership.filter() }));
        for (const { Name } of Volumes ?? []) await find(docker.getVolume(Name).remove());
        await eraseFolders(folders);
      },
    };
  }

  return { name: "docker", place, close };
}
