import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import { type Backend, BackendAway, type Instance } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { EXTERNAL, type WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type Launcher, MAX_TAIL_BYTES, SHOULD_RUN } from "./launcher.ts";

const LOOP = "reconciler";
const MAX_CRASHES = 5;
const BACKOFF: Backoff = { firstMs: 500 };
/** An agent that has served this long has its earlier crashes forgiven. */
const STABLE_MS = 10_000;
const STARTS_AT_ONCE = 8;
/** After this long, a slow start no longer holds up the others. */
const START_SLOT_MS = 5000;

type Step = () => Promise<unknown>;

interface History {
  generation: number;
  crashes: number;
  launchedAt: number;
  notBefore: number;
}

/** Compares the workspaces that should run with the agents that do, and mends each difference. */
export interface Reconciler {
  /** Resolves once it has acted on the present state of these workspaces. Gives those for which that failed. */
  settle(ids: string[]): Promise<string[]>;
  stop(): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "log" | "loops" | "alarms" | "settings" | "cluster"> & {
  backend: Backend;
  launcher: Launcher;
  workspaces: Workspaces;
  events: Events;
};

export function createReconciler(deps: Deps): Reconciler {
  const { db, clock, log, loops, alarms, settings, cluster, backend, launcher, workspaces, events } = deps;
  const histories = new Map<string, History>();
  /** Each resolves to whether its step worked. Only `reconcile` adds to it. */
  const busy = new Map<string, Promise<boolean>>();
  const troubled = new Set<string>();
  /** The workspaces whose agent this server started. */
  const launched = new Set<string>();
  let away = false;
  let hasLed = !cluster.shared;

  const wake = loops.onLeader(LOOP, 5000, reconcile);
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
    if (histories.has(workspace_id ?? "")) wake();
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
    for (const id of histories.keys()) if (!wantedIds.has(id)) histories.delete(id);
    for (const id of launched) if (!wantedIds.has(id)) launched.delete(id);
    for (const id of troubled) if (!wantedIds.has(id) && !instances.has(id)) troubled.delete(id);
    for (const id of instances.keys()) if (!wantedIds.has(id) && !unsettled.has(id)) run(id, () => backend.stop(id));

    let room = STARTS_AT_ONCE - wanted.filter((row) => isStarting(row, instances.get(row.id), unsettled)).length;
    for (const row of wanted.filter(({ id }) => !unsettled.has(id))) {
      const instance = instances.get(row.id);
      if (row.status === "offline" && !instance && (await isUnderPause(row))) continue;
      if (instance) run(row.id, stepFor(row, instance));
      else if (historyOf(row).notBefore <= clock.now() && room-- > 0) run(row.id, () => launch(row));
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

  function stepFor(row: WorkspaceRow, instance: Instance): Step | undefined {
    // The socket through which an earlier leader's agent reached its server has gone with that server.
    const stranded = cluster.shared && backend.socket !== undefined && !launched.has(row.id);
    if (instance.generation !== row.generation || stranded) {
      return () => {
        log.evt("restart.pre_stop", { workspace_id: row.id, backend: backend.name });
        return backend.stop(row.id);
      };
    }
    if (instance.ended) return () => bury(row, instance.ended ?? "");
    if (instance.stuck) return () => launcher.fail(row, { error: instance.stuck ?? "" });
    if (row.status === "offline") return () => bury(row, "no heartbeat for 60 seconds");
    const timeout_secs = settings.provisionTimeoutSeconds ?? row.provision_timeout_seconds ?? defaultTimeout(row);
    if (row.status !== "provisioning" || clock.now() - historyOf(row).launchedAt < timeout_secs * 1000)
      return undefined;
    return async () =>
      launcher.fail(row, {
        error: `the agent did not come online within ${timeout_secs} seconds`,
        source: "provision_timeout_sweep",
        log_tail: await backend.output(row.id, MAX_TAIL_BYTES),
        runtime: row.runtime,
        timeout_secs,
      });
  }

  async function launch(row: WorkspaceRow): Promise<void> {
    const history = historyOf(row);
    history.launchedAt = clock.now();
    launched.add(row.id);
    await launcher.launch(row);
    // The time that an image took to pull does not count against the agent.
    history.launchedAt = clock.now();
  }

  async function bury(row: WorkspaceRow, cause: string): Promise<void> {
    const history = historyOf(row);
    const wasStable = row.status !== "provisioning" && clock.now() - history.launchedAt >= STABLE_MS;
    await backend.stop(row.id);
    history.crashes = wasStable ? 1 : history.crashes + 1;
    log.warn("an agent ended", { workspace: row.name, cause });
    if (history.crashes >= MAX_CRASHES) {
      const error = `the agent ended ${MAX_CRASHES} times in a row, last with ${cause}`;
      await launcher.fail(row, { error, log_tail: await backend.output(row.id, MAX_TAIL_BYTES) });
      return;
    }
    history.notBefore = clock.now() + backoffMs(BACKOFF, history.crashes - 1);
    alarms.at(history.notBefore, wake);
    if (isServing(row.status)) await db.write((tx) => workspaces.transition(tx, row, "offline", {}));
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

  function historyOf({ id, generation }: WorkspaceRow): History {
    const known = histories.get(id);
    if (known?.generation === generation) return known;
    const fresh = { generation, crashes: 0, launchedAt: clock.now(), notBefore: 0 };
    histories.set(id, fresh);
    return fresh;
  }

  function isStarting(row: WorkspaceRow, instance: Instance | undefined, unsettled: Set<string>): boolean {
    const begun = unsettled.has(row.id) || instance?.ended === null;
    return row.status === "provisioning" && begun && clock.now() - historyOf(row).launchedAt < START_SLOT_MS;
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

function defaultTimeout({ runtime }: WorkspaceRow): number {
  return runtime === "hermes" ? 1800 : 600;
}
