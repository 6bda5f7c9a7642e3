import type { Backend } from "../../infra/launchers/backend.ts";
import { noBackend } from "../../infra/launchers/none.ts";
import { createProcessBackend } from "../../infra/launchers/process.ts";
import { selfCommand } from "../../infra/self.ts";
import type { Settings } from "../settings.ts";
import { createControls } from "./controls.ts";
import { createCreation } from "./creation.ts";
import { createGreetings } from "./greetings.ts";
import { createLauncher } from "./launcher.ts";
import { createReconciler } from "./reconciler.ts";
import { createRemove } from "./removal.ts";

type DepsOf<Factory extends (deps: never) => unknown> = Parameters<Factory>[0];
type Deps = DepsOf<typeof createLauncher> &
  DepsOf<typeof createGreetings> &
  DepsOf<typeof createCreation> &
  Omit<DepsOf<typeof createReconciler>, "launcher">;

export async function chooseBackend(deps: { settings: Settings; env: unknown; edge: unknown }): Promise<Backend> {
  const { provisioner, dataDir } = deps.settings;
  return provisioner === "none"
    ? noBackend
    : createProcessBackend({ root: dataDir.workspaces, command: selfCommand() });
}

/** A workspace from its creation to its removal, and the agent that the server runs for it. */
export function createLifecycle(deps: Deps) {
  const launcher = createLauncher(deps);
  const reconciler = createReconciler({ ...deps, launcher });
  return {
    ...createCreation(deps),
    ...createControls({ ...deps, launcher, reconciler, greetings: createGreetings(deps) }),
    remove: createRemove({ ...deps, reconciler }),
    fail: launcher.fail,
    stop: reconciler.stop,
  };
}

export type Lifecycle = ReturnType<typeof createLifecycle>;
