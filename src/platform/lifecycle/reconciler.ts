import { BackendAway, type Instance } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { EXTERNAL, type WorkspaceRow } from "../workspaces/row.ts";
import { SHOULD_RUN } from "./launcher.ts";
import { createSteps, type Step, type StepDeps } from "./steps.ts";

const LOOP = "reconciler";
const STARTS_AT_ONCE = 8;

/** Compares the workspaces that should run with the agents that do, and mends each difference. */
export interface Reconciler {
  /** Resolves once it has acted on the present state of these workspaces. Gives those for which that failed. */
  settle(ids: string[]): Promise<string[]>;
  stop(): Promise<void>;
}

type Deps = StepDeps & Pick<Base, "loops"> & { events: Events };

export function createReconciler(deps: Deps): Reconciler {
  const { db, log, loops, cluster, backend, workspaces, events } = deps;
  /** Each resolves to whether its step worked. Only `reconcile` adds to it. */
  const busy = new Map<string, Promise<boolean>>();
  const troubled = new Set<string>();
  let away = false;
  let hasLed = !cluster.shared;

  const wake = loops.onLeader(LOOP, 5000, reconcile);
  const steps = createSteps(deps, wake);
  backend.watch(wake);
  events.on(
    [
      "WORKSPACE_PROVISIONING",
      "WORKSPACE_PAUSED",
      "WORKSPACE_HIBERNATED",
      "WORKSPACE_PROVISION_FAILED",
      "WORKSPACE_REMOVED",
    ],
    wake,
  );
  events.everywhere(["WORKSPACE_ONLINE", "WORKSPACE_OFFLINE"], ({ workspace_id }) => {
    if (steps.knows(workspace_id ?? "")) wake();
  });

  async function reconcile(): Promise<void> {
    if (!backend.launches) return;
    hasLed = true;
    // What is read below may be out of date for a workspace whose step ends meanwhile.
    const unsettled = new Set(busy.keys());
    const listed = await listUnlessAway();
    if (!listed) return;
    const instances = new Map(listed.map((instance) => [instance.workspaceId, instance]));
    const wanted = await db.read
      .selectFrom("workspaces")
      .selectAll()
      .where("status", "in", SHOULD_RUN)
      .where("effective_runtime", "!=", EXTERNAL)
      .orderBy("seq")
      .execute();

    const wantedIds = new Set(wanted.map(({ id }) => id));
    steps.forgetAllBut(wantedIds);
    for (const id of troubled) if (!wantedIds.has(id) && !instances.has(id)) troubled.delete(id);
    for (const id of instances.keys()) if (!wantedIds.has(id) && !unsettled.has(id)) run(id, () => backend.stop(id));

    let room = STARTS_AT_ONCE - wanted.filter((row) => isStarting(row, instances.get(row.id), unsettled)).length;
    for (const row of wanted.filter(({ id }) => !unsettled.has(id))) {
      const instance = instances.get(row.id);
      if (row.status === "offline" && !instance && (await isUnderPause(row))) continue;
      if (instance) run(row.id, steps.stepFor(row, instance));
      else if (steps.mayLaunch(row) && room-- > 0) run(row.id, () => steps.launch(row));
    }
  }

  /** While the backend is away nothing is known, so nothing is done but to tell those who wait for a launch. */
  async function listUnlessAway(): Promise<Instance[] | undefined> {
    try {
      const listed = await backend.list();
      if (away) log.info("the provisioner answers again");
      away = false;
      return listed;
    } catch (error) {
      if (!(error instanceof BackendAway)) throw error;
      if (!away) log.warn("no agent can be started or stopped until the provisioner answers", { cause: error.message });
      away = true;
      const last_sample_error = `${error.message}; the agent starts when it is back`;
      await db.write(({ sql }) =>
        sql.updateTable("workspaces").set({ last_sample_error }).where("status", "=", "provisioning").execute(),
      );
      return undefined;
    }
  }

  function run(id: string, step: Step | undefined): void {
    if (!step || !cluster.leads()) return;
    const outcome = step().then(
      () => true,
      (error: unknown) => {
        log.error("could not start or stop an agent, and will try again", { workspace: id, error });
        return false;
      },
    );
    busy.set(
      id,
      outcome.then((worked) => {
        busy.delete(id);
        if (worked) troubled.delete(id);
        else troubled.add(id);
        // A step that failed waits for the next interval.
        if (worked) wake();
        return worked;
      }),
    );
  }

  function isStarting(row: WorkspaceRow, instance: Instance | undefined, unsettled: Set<string>): boolean {
    const begun = unsettled.has(row.id) || instance?.ended === null;
    return row.status === "provisioning" && begun && steps.isJustLaunched(row);
  }

  async function isUnderPause(row: WorkspaceRow): Promise<boolean> {
    return (await workspaces.ancestors(row)).some(({ status }) => status === "paused");
  }

  const settleOn = cluster.service("settle", async (ids: string[]) => {
    const stepsDone = (): Promise<unknown> => Promise.all(ids.map((id) => busy.get(id)));
    await stepsDone();
    await loops.tick(LOOP);
    await stepsDone();
    return ids.filter((id) => away || troubled.has(id) || !cluster.leads());
  });

  return {
    settle: async (ids) => (backend.launches ? settleOn(cluster.leader(), ids).catch(() => ids) : []),
    async stop() {
      await Promise.all(busy.values());
      // What the backend lists would be the leader's agents.
      if (hasLed) await backend.close();
    },
  };
}
