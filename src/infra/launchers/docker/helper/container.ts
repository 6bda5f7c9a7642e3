import type { ContainerCreateOptions, MountSettings } from "dockerode";
import { MIB } from "../../../../protocol/sizes.ts";
import { AGENT_UID } from "../names.ts";
import { bind, EXECUTABLE, HELPER_SCRIPT } from "../program.ts";
import { UNPRIVILEGED } from "../tiers.ts";

const MEMORY_BYTES = 512 * MIB;

interface HelperOptions {
  image: string;
  /** The image holds the executable, which then need not be mounted. */
  holdsProgram?: boolean;
  labels: Record<string, string>;
  mounts: MountSettings[];
  network?: string;
  args?: string[];
}

/** A container that runs `main.ts`, and that the engine removes when it ends. */
export function helperContainer(options: HelperOptions): ContainerCreateOptions {
  const { image, holdsProgram, labels, mounts, network = "none", args = [] } = options;
  return {
    Image: image,
    Entrypoint: [EXECUTABLE, HELPER_SCRIPT, ...args],
    // Makes our executable run a script, as the runtime inside it would.
    Env: ["BUN_BE_BUN=1"],
    User: `${AGENT_UID}:${AGENT_UID}`,
    WorkingDir: "/",
    Labels: labels,
    HostConfig: {
      ...UNPRIVILEGED,
      AutoRemove: true,
      ReadonlyRootfs: true,
      Memory: MEMORY_BYTES,
      NetworkMode: network,
      // Its output is the content of files.
      LogConfig: { Type: "none", Config: {} },
      Mounts: holdsProgram ? mounts : [bind(process.execPath, EXECUTABLE), ...mounts],
    },
  };
}
