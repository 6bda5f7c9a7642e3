import type { Database } from "../../infra/database/database.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { UsageError, unavailable } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import { locateEngine } from "../../infra/launchers/docker/locate.ts";
import { readTiers } from "../../infra/launchers/docker/tiers.ts";
import { noBackend } from "../../infra/launchers/none.ts";
import { createProcessBackend } from "../../infra/launchers/process.ts";
import { selfCommand } from "../../infra/self.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import { leasesIn } from "../hosted/leases.ts";
import { readStored, writeStored } from "../stored-settings.ts";

const INSTALLATION = "installation";

type Deps = Pick<Base, "settings" | "db" | "clock" | "log" | "stopping"> & { env: Environment };

/** The backend that `MOLECULE_PROVISIONER` asks for. For `auto`, the log says which it is, and why. */
export async function chooseBackend(deps: Deps): Promise<Backend> {
  const { settings, db, log, env } = deps;
  const { provisioner, dataDir } = settings;
  const processes = (): Backend => createProcessBackend({ root: dataDir.workspaces, command: selfCommand(), env });
  if (provisioner === "none") return noBackend;
  if (provisioner === "process") return processes();
  if (provisioner === "cp") return openControlPlane(deps);
  if (provisioner === "swarm") return openSwarm(deps);
  try {
    return await openDocker(deps);
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const reason = messageOf(error);
    if (provisioner === "docker") throw unavailable(`MOLECULE_PROVISIONER is docker, but ${reason}`);
    if (await readStored<string>(db.read, INSTALLATION)) {
      log.warn("agents run as processes, without the files that they left in Docker volumes", { reason });
    } else log.info("agents run as processes", { reason });
    return processes();
  }
}

async function openControlPlane(deps: Deps): Promise<Backend> {
  const { orgId, adminToken, externalUrl } = deps.settings;
  if (!orgId || !adminToken) throw new UsageError("MOLECULE_PROVISIONER is cp, so set MOLECULE_ORG_ID and ADMIN_TOKEN");
  const socket = environmentReader(deps.env).text("MOLECULE_AGENT_SOCKET");
  const { openControlPlaneBackend } = await import("../../infra/launchers/cp/backend.ts");
  return openControlPlaneBackend({ ...deps, orgId, adminToken, externalUrl, socket, leases: leasesIn(deps.db) });
}

async function openDocker({ settings, db, log, stopping, env }: Deps): Promise<Backend> {
  const tiers = readTiers(env);
  const socket = locateEngine(env);
  const { dataDir, baseImage } = settings;
  const { openDockerBackend } = await import("../../infra/launchers/docker/backend.ts");
  const known = await readStored<string>(db.read, INSTALLATION);
  const installation = known ?? newInstallation();
  const backend = await openDockerBackend({ socket, installation, dataDir, tiers, baseImage, stopping, log });
  if (!known) await storeInstallation(db, installation);
  log.info("agents run in Docker containers", { engine: socket, installation });
  return backend;
}

async function openSwarm({ settings, db, clock, log, stopping, env }: Deps): Promise<Backend> {
  const { readSwarmSettings } = await import("../../infra/launchers/swarm/settings.ts");
  const { openSwarmBackend } = await import("../../infra/launchers/swarm/backend.ts");
  const { dataDir, baseImage, redisUrl } = settings;
  const options = { settings: readSwarmSettings(env), tiers: readTiers(env), dataDir, baseImage, stopping, clock, log };
  const installation = await storeInstallation(db, newInstallation());
  try {
    return await openSwarmBackend({ ...options, socket: locateEngine(env), installation, shared: redisUrl !== null });
  } catch (error) {
    throw unavailable(`MOLECULE_PROVISIONER is swarm, but ${messageOf(error)}`);
  }
}

const newInstallation = (): string => crypto.getRandomValues(new Uint8Array(6)).toHex();

/**
 * In the database, so that it stays with the workspaces when the data folder is moved or restored. Gives the one that
 * was stored first.
 */
function storeInstallation(db: Database, installation: string): Promise<string> {
  return db.write(async (tx) => {
    const first = await readStored<string>(tx.sql, INSTALLATION);
    if (!first) await writeStored(tx, INSTALLATION, installation);
    return first ?? installation;
  });
}
