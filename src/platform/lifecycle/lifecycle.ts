import { createControls } from "./controls.ts";
import { createCreation } from "./creation.ts";
import { createGreetings } from "./greetings.ts";
import { keepImagesCurrent } from "./image-upkeep.ts";
import { createLauncher } from "./launcher.ts";
import { createReconciler } from "./reconciler.ts";
import { createRemove } from "./removal.ts";

type DepsOf<Factory extends (deps: never) => unknown> = Parameters<Factory>[0];
type Deps = DepsOf<typeof createLauncher> &
  DepsOf<typeof createGreetings> &
  DepsOf<typeof createCreation> &
  Parameters<typeof keepImagesCurrent>[0] &
  Omit<DepsOf<typeof createReconciler>, "launcher">;

/** A workspace from its creation to its removal, and the agent that the server runs for it. */
export function createLifecycle(deps: Deps) {
  const launcher = createLauncher(deps);
  const reconciler = createReconciler({ ...deps, launcher });
  const controls = createControls({ ...deps, launcher, reconciler, greetings: createGreetings(deps) });
  if (deps.backend.images) keepImagesCurrent(deps, deps.backend.images, controls.restart);
  return {
    ...createCreation(deps),
    ...controls,
    remove: createRemove({ ...deps, reconciler }),
    fail: launcher.fail,
    stop: reconciler.stop,
  };
}

export type Lifecycle = ReturnType<typeof createLifecycle>;
