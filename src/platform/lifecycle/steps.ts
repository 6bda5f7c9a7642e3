import { type Backoff, backoffMs } from "../../infra/backoff.ts";
import type { Backend, Instance } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type Launcher, MAX_TAIL_BYTES } from "./launcher.ts";

const MAX_CRASHES = 5;
const BACKOFF: Backoff = { firstMs: 500 };
/** An agent that has served this long has its earlier crashes forgiven. */
const STABLE_MS = 10_000;
/** After this long, a slow start no longer holds up the others. */
const START_SLOT_MS = 5000;

export type Step = () => Promise<unknown>;

interface History {
  generation: number;
  crashes: number;
  launchedAt: number;
  notBefore: number;
}

/** What to do about one workspace that should run, given how its launches have gone. */
export interface Steps {
  /** For one that has an agent. Undefined while all is well. */
  stepFor(row: WorkspaceRow, instance: Instance): Step | undefined;
  /** False during the pause after a crash. */
  mayLaunch(row: WorkspaceRow): boolean;
  launch(row: WorkspaceRow): Promise<void>;
  /** Whether its start still holds up others. */
  isJustLaunched(row: WorkspaceRow): boolean;
  knows(id: string): boolean;
  forgetAllBut(ids: Set<string>): void;
}

export type StepDeps = Pick<Base, "db" | "clock" | "log" | "alarms" | "settings" | "cluster"> & {
  backend: Backend;
  launcher: Launcher;
  workspaces: Workspaces;
};

/** `wake` is called when a pause is over. */
export function createSteps(deps: StepDeps, wake: () => void): Steps {
  const { db, clock, log, alarms, settings, cluster, backend, launcher, workspaces } = deps;
  const histories = new Map<string, History>();
  /** The workspaces whose agent this server started. */
  const launched = new Set<string>();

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

  function historyOf({ id, generation }: WorkspaceRow): History {
    const known = histories.get(id);
    if (known?.generation === generation) return known;
    const fresh = { generation, crashes: 0, launchedAt: clock.now(), notBefore: 0 };
    histories.set(id, fresh);
    return fresh;
  }

  return {
    stepFor,
    launch,
    mayLaunch: (row) => historyOf(row).notBefore <= clock.now(),
    isJustLaunched: (row) => clock.now() - historyOf(row).launchedAt < START_SLOT_MS,
    knows: (id) => histories.has(id),
    forgetAllBut(ids) {
      for (const id of histories.keys()) if (!ids.has(id)) histories.delete(id);
      for (const id of launched) if (!ids.has(id)) launched.delete(id);
    },
  };
}

function defaultTimeout({ runtime }: WorkspaceRow): number {
  return runtime === "hermes" ? 1800 : 600;
}
