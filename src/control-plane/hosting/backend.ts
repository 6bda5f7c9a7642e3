import { environmentReader } from "../../infra/environment.ts";
import { UsageError, unavailable } from "../../infra/errors.ts";
import { locateEngine } from "../../infra/launchers/docker/locate.ts";
import { readTiers } from "../../infra/launchers/docker/tiers.ts";
import { createProcessTenants } from "../../infra/launchers/process-tenants.ts";
import type { TenantBackend } from "../../infra/launchers/tenant.ts";
import { selfCommand } from "../../infra/self.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import type { HostingSettings } from "./settings.ts";

const CHOSEN = "provisioner";

type Deps = Pick<Base, "env" | "settings" | "db" | "log"> & { terms: HostingSettings; stopping: AbortSignal };

/**
 * The backend that `MOLECULE_PROVISIONER` asks for. Once `auto` has found Docker it stays with it: an engine that is
 * down for a moment must not move every org into weaker isolation, away from its files.
 */
export async function chooseBackend(deps: Deps, upstream: string): Promise<TenantBackend> {
  const { env, settings, db, log, terms, stopping } = deps;
  const dataFolder = settings.dataDir.root;
  const processes = (): TenantBackend => createProcessTenants({ dataFolder, command: selfCommand(), env, upstream });
  if (terms.provisioner === "process" || terms.provisioner === "none") return processes();

  const hadDocker = await db.read.selectFrom("settings").select("key").where("key", "=", CHOSEN).executeTakeFirst();
  try {
    const [socket, tiers] = [locateEngine(env), readTiers(env)];
    const baseImage = environmentReader(env).text("MOLECULE_AGENT_IMAGE");
    const { openDockerTenants } = await import("../../infra/launchers/docker/tenants.ts");
    const memoryMb = terms.tenantMemoryMb;
    const backend = await openDockerTenants({
      socket,
      dataFolder,
      tiers,
      baseImage,
      memoryMb,
      upstream,
      stopping,
      log,
    });
    if (!hadDocker)
      await db.write(({ sql }) => sql.insertInto("settings").values({ key: CHOSEN, value: "docker" }).execute());
    return backend;
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const reason = messageOf(error);
    if (hadDocker || terms.provisioner === "docker") throw unavailable(`tenants run in Docker, but ${reason}`);
    log.warn("tenants run as processes, which share this machine's user, network and memory", { reason });
    return processes();
  }
}
