import type { HostConfig } from "dockerode";
import { MIB } from "../../../protocol/sizes.ts";
import { type Environment, environmentReader } from "../../environment.ts";
import type { Placement } from "../backend.ts";

const ONE_CPU = 1024;
/** Threads count too. Above the limit that our agent sets on a command, so that the agent outlives one that forks. */
const MAX_PROCESSES = 1024;

export const UNPRIVILEGED = {
  CapDrop: ["ALL"],
  SecurityOpt: ["no-new-privileges"],
  PidsLimit: MAX_PROCESSES,
} satisfies HostConfig;

interface Limits {
  memoryMb: number;
  cpuShares: number;
}

export interface Tiers {
  limits: Record<1 | 2 | 3 | 4, Limits>;
  allowPrivileged: boolean;
}

/** Throws a `UsageError` that names the variable. */
export function readTiers(env: Environment): Tiers {
  const read = environmentReader(env);
  const limits = (tier: number, memoryMb: number, cpus: number): Limits => ({
    memoryMb: read.integer(`TIER${tier}_MEMORY_MB`, 64, 2 ** 24) ?? memoryMb,
    cpuShares: read.integer(`TIER${tier}_CPU_SHARES`, 16, 1024 * ONE_CPU) ?? cpus * ONE_CPU,
  });
  return {
    limits: {
      1: { memoryMb: 512, cpuShares: ONE_CPU },
      2: limits(2, 512, 1),
      3: limits(3, 2048, 2),
      4: limits(4, 4096, 4),
    },
    allowPrivileged: read.choice("MOLECULE_ALLOW_PRIVILEGED", ["0", "1"]) === "1",
  };
}

export const hasWorkingFolder = (tier: number): boolean => tier !== 1;
export const joinsHost = (tiers: Tiers, tier: number): boolean => tiers.allowPrivileged && tier === 4;

/** `cpus` is what the engine has: it refuses a limit above that. */
export function confinement({ limits, allowPrivileged }: Tiers, tier: number, cpus: number): HostConfig {
  const { memoryMb, cpuShares } = limits[tier as keyof typeof limits] ?? limits[2];
  const Memory = memoryMb * MIB;
  const sized = { Memory, MemorySwap: Memory, NanoCpus: Math.round(Math.min(cpuShares / ONE_CPU, cpus) * 1e9) };
  if (tier >= 3 && allowPrivileged) return { ...sized, Privileged: true, PidMode: "host" };
  // The init process collects orphans, which would otherwise fill the process limit.
  const ordinary = { ...sized, ...UNPRIVILEGED, Init: true };
  return tier === 1 ? { ...ordinary, ReadonlyRootfs: true, Tmpfs: { "/tmp": "noexec,nosuid,size=64m" } } : ordinary;
}

export function unapplied({ allowPrivileged }: Tiers, { tier, mount }: Placement): string[] {
  if (tier >= 3 && !allowPrivileged) {
    return [
      `Tier ${tier} gets its larger limits but no privileges, which need MOLECULE_ALLOW_PRIVILEGED=1 on the server.`,
    ];
  }
  return mount && !hasWorkingFolder(tier) ? ["workspace_dir is not mounted, since tier 1 has no /workspace."] : [];
}
