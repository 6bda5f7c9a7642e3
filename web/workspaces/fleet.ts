import { replaceEqualDeep } from "@tanstack/react-query";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import { isFinal } from "../../src/protocol/task-state.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { connection, onConnect, onEvent, snapshot } from "../state/live.ts";
import { createStore, useSelected } from "../state/store.ts";
import { changesIn } from "./changes.ts";

const GATHER_MS = 100;
const RESHAPE_MS = 30;
const SOCKET_PATIENCE_MS = 1000;
const SPEND_EVERY_MS = 1500;
const PLACEMENT_FIELDS = ["parent_id", "x", "y", "collapsed"] as const;

export type Placement = Pick<Workspace, "id" | (typeof PLACEMENT_FIELDS)[number]>;

/** Every live workspace by id, oldest first. One that did not change keeps its identity. */
export const fleet = createStore<ReadonlyMap<string, Workspace>>(new Map());

/** Changes only with the chart's shape, so that a heartbeat lays nothing out. */
export const placements = createStore<readonly Placement[]>([]);

export const fleetLoad = createStore<{ done: boolean; error: Error | null }>({ done: false, error: null });

export function useWorkspace(id: string): Workspace | undefined {
  return useSelected(fleet, (all) => all.get(id));
}

let reshaping: Timer | undefined;

function reshape(): void {
  clearTimeout(reshaping);
  reshaping = undefined;
  placements.set([...fleet.get().values()]);
}

/** True if the chart's shape changed. */
function change(id: string, changes: Partial<Workspace>, all: Map<string, Workspace>): boolean {
  const before = all.get(id);
  if (!before) return false;
  const after = { ...before, ...changes };
  all.set(id, after);
  return (after.status === "removed" && all.delete(id)) || PLACEMENT_FIELDS.some((key) => before[key] !== after[key]);
}

/** Shows changes that the server has not reported yet. */
export function assume(changes: (Partial<Workspace> & { id: string })[]): void {
  const all = new Map(fleet.get());
  for (const one of changes) change(one.id, one, all);
  fleet.set(all);
  reshape();
}

/** Events come in bursts of one a card, so the chart is laid out once after them. */
function report(id: string, changes: Partial<Workspace>): void {
  const before = fleet.get().get(id);
  if (!before || replaceEqualDeep(before, { ...before, ...changes }) === before) return;
  const all = new Map(fleet.get());
  if (change(id, changes, all)) reshaping ??= setTimeout(reshape, RESHAPE_MS);
  fleet.set(all);
}

function apply(event: PlatformEvent): void {
  const changes = changesIn(event);
  if (changes && event.workspace_id) report(event.workspace_id, changes);
}

let latestRefresh = Promise.resolve();

/** One at a time, so that an older list never replaces a newer one. */
export function refreshFleet(): Promise<void> {
  latestRefresh = latestRefresh.then(async () => {
    try {
      const { value, overtaking } = await snapshot(() => ask(server.workspaces.get()));
      const known = fleet.get();
      fleet.set(new Map(value.map((fresh) => [fresh.id, replaceEqualDeep(known.get(fresh.id), fresh)])));
      overtaking.forEach(apply);
      reshape();
      fleetLoad.set({ done: true, error: null });
    } catch (error) {
      fleetLoad.set({ ...fleetLoad.get(), error: error as Error });
    }
  });
  return latestRefresh;
}

/** Keeps the fleet current until the returned function is called. */
export function followFleet(): () => void {
  const due = new Map<string, Timer>();

  function soon(key: string, ms: number, work: () => Promise<void>): void {
    if (due.has(key)) return;
    const run = (): void => {
      due.delete(key);
      // What fails here is read again after the next reconnection.
      work().catch(() => {});
    };
    due.set(key, setTimeout(run, ms));
  }

  const stopEvents = onEvent((event) => {
    apply(event);
    const id = event.workspace_id;
    if (!id) return;
    if (event.event === "WORKSPACE_PROVISIONING" && !fleet.get().has(id)) soon("all", GATHER_MS, refreshFleet);
    const spent = event.event === "TASK_STATE" && isFinal(event.payload.task.state);
    const changedRuntime = event.event === "WORKSPACE_UPDATED" && event.payload.runtime !== undefined;
    // No event carries these fields.
    if ((spent || changedRuntime) && fleet.get().has(id)) {
      soon(id, SPEND_EVERY_MS, async () => {
        const { monthly_spend, runtime_note, effective_runtime } = await ask(server.workspaces({ id }).get());
        report(id, { monthly_spend, runtime_note, effective_runtime });
      });
    }
  });
  const stopConnects = onConnect(refreshFleet);
  // The list is read when the socket opens; this is for one that does not.
  soon("first", SOCKET_PATIENCE_MS, async () => (connection.get() === "live" ? undefined : refreshFleet()));
  return () => {
    stopEvents();
    stopConnects();
    for (const timer of due.values()) clearTimeout(timer);
  };
}
