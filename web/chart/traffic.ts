import type { Task } from "../../src/protocol/task.ts";
import { isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { onConnect, onEvent, snapshot } from "../state/live.ts";
import { createStore } from "../state/store.ts";
import { fleet } from "../workspaces/fleet.ts";

const RETURN_TRIP_MS = 1600;
const MOST_DRAWN = 60;

export interface Trip {
  from: string;
  to: string;
  phase: "asked" | "answered" | "failed";
}

/** Messages between workspaces that are under way or were just answered, by task id. */
export const traffic = createStore<ReadonlyMap<string, Trip>>(new Map());

function forget(id: string): void {
  const rest = new Map(traffic.get());
  if (rest.delete(id)) traffic.set(rest);
}

function track({ id, source, target_id, state }: Task): void {
  const known = traffic.get().get(id);
  if (!fleet.get().has(source) || (!known && traffic.get().size >= MOST_DRAWN)) return;
  const phase = state === "completed" ? "answered" : isFinal(state) ? "failed" : "asked";
  if (known?.phase === phase) return;
  traffic.set(new Map(traffic.get()).set(id, { from: source, to: target_id, phase }));
  if (phase !== "asked") setTimeout(forget, RETURN_TRIP_MS, id);
}

async function refresh(): Promise<void> {
  const query = { state: "working", limit: MOST_DRAWN } as const;
  const read = await snapshot(() => ask(server.tasks.get({ query }))).catch(() => null);
  traffic.set(new Map());
  read?.value.tasks.forEach(track);
  for (const { event, payload } of read?.overtaking ?? []) if (event === "TASK_STATE") track(payload.task);
}

export function followTraffic(): () => void {
  const stopEvents = onEvent(({ event, payload }) => event === "TASK_STATE" && track(payload.task));
  const stopConnects = onConnect(refresh);
  void refresh();
  return () => {
    stopEvents();
    stopConnects();
  };
}
