import type { EventName, PlatformEvent } from "../../protocol/events.ts";
import { areNeighbours } from "../../protocol/hierarchy.ts";
import type { Base } from "../base.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Events } from "./events.ts";

const SHARED_WITH_PEERS: ReadonlySet<EventName> = new Set([
  "WORKSPACE_PROVISIONING",
  "WORKSPACE_AWAITING_AGENT",
  "WORKSPACE_ONLINE",
  "WORKSPACE_OFFLINE",
  "WORKSPACE_PAUSED",
  "WORKSPACE_HIBERNATED",
  "WORKSPACE_REMOVED",
  "AGENT_CARD_UPDATED",
]);

export interface Watcher {
  /** Null for an admin, who gets every event. */
  workspaceId: string | null;
  send(frame: string): void;
}

export interface Feed {
  /** Returns the function that ends the subscription. */
  subscribe(watcher: Watcher): () => void;
  watchersOf(workspaceId: string): number;
}

type Deps = Pick<Base, "log"> & { events: Events; workspaces: Workspaces };

/** Carries events to outside subscribers, each getting only what it may see. */
export function createFeed({ log, events, workspaces }: Deps): Feed {
  const admins = new Set<Watcher>();
  const members = new Set<Watcher>();
  const counts = new Map<string | null, number>();
  let inOrder = Promise.resolve();
  let stopListening: (() => void) | undefined;

  function count({ workspaceId }: Watcher, change: number): void {
    const open = (counts.get(workspaceId) ?? 0) + change;
    if (open > 0) counts.set(workspaceId, open);
    else counts.delete(workspaceId);
    if (counts.size > 0) {
      stopListening ??= events.onAny((event) => fanOut(JSON.stringify(event)));
    } else {
      stopListening?.();
      stopListening = undefined;
    }
  }

  function fanOut(frame: string): void {
    for (const admin of admins) admin.send(frame);
    if (members.size === 0) return;
    inOrder = inOrder
      .then(() => tellMembers(JSON.parse(frame)))
      .catch((error: unknown) => log.warn("an event did not reach its workspaces", { error }));
  }

  async function tellMembers(event: PlatformEvent): Promise<void> {
    const audience = await audienceOf(event);
    if (audience.length === 0) return;
    const frame = JSON.stringify(await withoutUnclaimedParent(event));
    for (const watcher of audience) watcher.send(frame);
  }

  async function audienceOf({ event, workspace_id }: PlatformEvent): Promise<Watcher[]> {
    const subject = workspace_id && SHARED_WITH_PEERS.has(event) ? await workspaces.find(workspace_id) : undefined;
    const audience: Watcher[] = [];
    for (const watcher of members) {
      if (watcher.workspaceId === workspace_id) audience.push(watcher);
      else if (subject && !subject.unclaimed && watcher.workspaceId) {
        const own = await workspaces.find(watcher.workspaceId);
        if (own && areNeighbours(own, subject)) audience.push(watcher);
      }
    }
    return audience;
  }

  async function withoutUnclaimedParent(event: PlatformEvent): Promise<unknown> {
    const parentId = "parent_id" in event.payload ? event.payload.parent_id : null;
    if (!parentId || !(await workspaces.find(parentId))?.unclaimed) return event;
    return { ...event, payload: { ...event.payload, parent_id: undefined } };
  }

  return {
    subscribe(watcher) {
      const group = watcher.workspaceId === null ? admins : members;
      group.add(watcher);
      count(watcher, 1);
      return () => void (group.delete(watcher) && count(watcher, -1));
    },
    watchersOf: (workspaceId) => counts.get(workspaceId) ?? 0,
  };
}
