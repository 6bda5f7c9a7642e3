import { route, selectWorkspace } from "../state/route.ts";
import { createStore, useSelected } from "../state/store.ts";
import { fleet, placements } from "../workspaces/fleet.ts";
import { peersOf } from "../workspaces/hierarchy.ts";

/** `open` is in the panel, and may talk to each `peer`. A dragged card would join the team of `landing`. */
export type Mark = "open" | "peer" | "picked" | "landing";

/** The workspaces chosen to be acted on together. */
export const picked = createStore<readonly string[]>([]);

export const landing = createStore<string | null>(null);

const marks = createStore<ReadonlyMap<string, Mark>>(new Map());

function remark(): void {
  const next = new Map<string, Mark>();
  const [openId, landingId] = [route.get().workspaceId, landing.get()];
  if (openId && picked.get().length === 0) {
    for (const { id } of peersOf(fleet.get(), openId)) next.set(id, "peer");
    next.set(openId, "open");
  }
  for (const id of picked.get()) next.set(id, "picked");
  if (landingId) next.set(landingId, "landing");
  marks.set(next);
}

for (const source of [route, picked, landing]) source.subscribe(remark);
placements.subscribe(() => picked.set(picked.get().filter((id) => fleet.get().has(id))));

export function useMark(id: string): Mark | undefined {
  return useSelected(marks, (all) => all.get(id));
}

/** The first pick joins the workspace that is open, as in a file manager. */
export function togglePick(id: string): void {
  const openId = route.get().workspaceId;
  const before = picked.get().length === 0 && openId && openId !== id ? [openId] : picked.get();
  picked.set(before.includes(id) ? before.filter((other) => other !== id) : [...before, id]);
}

/** An action on one of the picked is meant for them all. */
export function subjectsOf(id: string): readonly string[] {
  return picked.get().includes(id) ? picked.get() : [id];
}

/** A plain click opens a workspace; with Shift, Ctrl or ⌘ it picks it. */
export function choose(id: string, keys: { shiftKey: boolean; ctrlKey: boolean; metaKey: boolean }): void {
  if (keys.shiftKey || keys.ctrlKey || keys.metaKey) togglePick(id);
  else {
    picked.set([]);
    selectWorkspace(id);
  }
}
