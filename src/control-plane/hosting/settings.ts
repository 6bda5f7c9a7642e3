import { type Environment, environmentReader } from "../../infra/environment.ts";
import { UsageError } from "../../infra/errors.ts";
import { readCodeTerms } from "../../infra/launchers/host-code.ts";

const FOR_TENANTS = "TENANT_";
/** Given to every tenant, each would let one into the data of the others. */
const NEVER_SHARED = ["DATABASE_URL", "REDIS_URL", "CP_ADMIN_API_TOKEN"];

export interface HostingSettings {
  provisioner: "auto" | "process" | "docker" | "none";
  region: string;
  startSeconds: number;
  agentsPerOrg: number;
  tenantMemoryMb: number;
  /** What the operator has set as `TENANT_<NAME>`, by `<NAME>`. */
  tenantEnv: Environment;
}

/** Throws a `UsageError` that names the variable. */
export function readHostingSettings(env: Environment): HostingSettings {
  const read = environmentReader(env);
  const shared = NEVER_SHARED.find((name) => read.text(FOR_TENANTS + name));
  if (shared) throw new UsageError(`${FOR_TENANTS}${shared} must not be set, since tenants may not share it`);
  // Read again for each org, by when it is too late to refuse.
  readCodeTerms(env, []);
  const passed = Object.entries(env).filter(([name]) => name.startsWith(FOR_TENANTS));
  return {
    provisioner: read.choice("MOLECULE_PROVISIONER", ["auto", "process", "docker", "none"] as const) ?? "auto",
    region: read.text("CP_REGION") ?? "local",
    startSeconds: read.integer("CP_TENANT_START_SECONDS", 1, 3600) ?? 60,
    agentsPerOrg: read.integer("CP_MAX_AGENTS_PER_ORG", 0, 100_000) ?? 200,
    tenantMemoryMb: read.integer("CP_TENANT_MEMORY_MB", 64, 2 ** 24) ?? 1024,
    tenantEnv: Object.fromEntries(passed.map(([name, value]) => [name.slice(FOR_TENANTS.length), value])),
  };
}
