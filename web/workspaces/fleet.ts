import { replaceEqualDeep } from "@tanstack/react-query";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import { isFinal } from "../../src/protocol/task-state.ts";
import type { UpdateWorkspace, Workspace } from "../../src/protocol/workspace.ts";
import { api } from "../api/api.ts";
import { toastFailure } from "../design/toast.tsx";
import { onConnect, onEvent, snapshot } from "../state/live.ts";
import { createStore, useSelected } from "../state/store.ts";
import { changesIn } from "./changes.ts";

const GATHER_MS = 100;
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

function publish(all: Map<string, Workspace>, reshaped: boolean): void {
  fleet.set(all);
  if (reshaped) placements.set([...all.values()]);
}

function change(id: string, changes: Partial<Workspace>): void {
  const before = fleet.get().get(id);
  if (!before) return;
  const after = replaceEqualDeep(before, { ...before, ...changes });
  if (after === before) return;
  const all = new Map(fleet.get()).set(id, after);
  const removed = after.status === "removed" && all.delete(id);
  publish(all, removed || PLACEMENT_FIELDS.some((field) => before[field] !== after[field]));
}

function apply(event: PlatformEvent): void {
  const changes = changesIn(event);
  if (changes && event.workspace_id) change(event.workspace_id, changes);
}

let latestRefresh = Promise.resolve();

/** One at a time, so that an older list never replaces a newer one. */
export function refreshFleet(): Promise<void> {
  latestRefresh = latestRefresh.then(async () => {
    try {
      const { value, overtaking } = await snapshot(api.workspaces);
      const known = fleet.get();
      publish(new Map(value.map((fresh) => [fresh.id, replaceEqualDeep(known.get(fresh.id), fresh)])), true);
      overtaking.forEach(apply);
      fleetLoad.set({ done: true, error: null });
    } catch (error) {
      fleetLoad.set({ ...fleetLoad.get(), error: error as Error });
    }
  });
  return latestRefresh;
}

/** Shows the change at once, and takes it back if the server refuses. */
export async function rearrange(id: string, fields: Pick<UpdateWorkspace, "x" | "y" | "collapsed">): Promise<void> {
  const before = fleet.get().get(id);
  if (!before) return;
  change(id, fields);
  await api.updateWorkspace(id, fields).catch((error: unknown) => {
    change(id, { x: before.x, y: before.y, collapsed: before.collapsed });
    toastFailure("The change was not saved", error);
  });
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
    // No event carries these two.
    if (event.event === "TASK_STATE" && isFinal(event.payload.task.state) && fleet.get().has(id)) {
      soon(id, SPEND_EVERY_MS, async () => {
        const { monthly_spend, runtime_note } = await api.workspace(id);
        change(id, { monthly_spend, runtime_note });
      });
    }
  });
  const stopConnects = onConnect(refreshFleet);
  void refreshFleet();
  return () => {
    stopEvents();
    stopConnects();
    for (const timer of due.values()) clearTimeout(timer);
  };
}
