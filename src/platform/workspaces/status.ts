import { type Clock, timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import type { EventPayloads } from "../../protocol/events.ts";
import type { WorkspaceStatus } from "../../protocol/workspace.ts";
import type { Events } from "../events/events.ts";
import type { WorkspaceChanges, WorkspaceRow } from "./row.ts";

const SERVING = ["online", "degraded"] as const;
const EXPECTED = ["provisioning", "awaiting_agent", "offline", "failed"] as const;
const UNPAUSED = [...SERVING, ...EXPECTED, "hibernated"] as const;

/** For each status: where it can be reached from, and the event that announces it. */
const MACHINE = {
  provisioning: { from: [...UNPAUSED, "paused"], event: "WORKSPACE_PROVISIONING" },
  awaiting_agent: { from: ["provisioning"], event: "WORKSPACE_AWAITING_AGENT" },
  online: { from: [...EXPECTED, ...SERVING], event: "WORKSPACE_ONLINE" },
  degraded: { from: ["online"], event: "WORKSPACE_DEGRADED" },
  offline: { from: [...SERVING, "paused"], event: "WORKSPACE_OFFLINE" },
  failed: { from: ["provisioning"], event: "WORKSPACE_PROVISION_FAILED" },
  paused: { from: UNPAUSED, event: "WORKSPACE_PAUSED" },
  hibernated: { from: SERVING, event: "WORKSPACE_HIBERNATED" },
  removed: { from: [...UNPAUSED, "paused"], event: "WORKSPACE_REMOVED" },
} as const;

const NOTHING_RUNNING: WorkspaceChanges = { active_tasks: 0, current_task: "" };

export function isServing(status: WorkspaceStatus): boolean {
  return status === "online" || status === "degraded";
}

/**
 * The one way a status changes: together with its event, and only if the workspace still has the status
 * that `row` shows and the machine allows the step. Gives the new row, or undefined if nothing changed.
 */
export type Transition = <To extends WorkspaceStatus>(
  tx: Tx,
  row: Pick<WorkspaceRow, "id" | "status">,
  to: To,
  payload: EventPayloads[(typeof MACHINE)[To]["event"]],
  changes?: WorkspaceChanges,
) => Promise<WorkspaceRow | undefined>;

export function createTransition({ clock, events }: { clock: Clock; events: Events }): Transition {
  return async (tx, row, to, payload, changes) => {
    const allowed: readonly WorkspaceStatus[] = MACHINE[to].from;
    if (!allowed.includes(row.status)) return undefined;
    const status: WorkspaceStatus = to;
    const changed = await tx.sql
      .updateTable("workspaces")
      .set({ ...(isServing(to) ? {} : NOTHING_RUNNING), ...changes, status, status_since: timestamp(clock) })
      .where("id", "=", row.id)
      .where("status", "=", row.status)
      .returningAll()
      .executeTakeFirst();
    if (changed) await events.emit(tx, MACHINE[to].event, row.id, payload);
    return changed;
  };
}

export function provisioningPayload(row: WorkspaceRow): EventPayloads["WORKSPACE_PROVISIONING"] {
  const { name, tier, runtime, x, y } = row;
  return {
    name,
    tier,
    runtime,
    x,
    y,
    parent_id: row.parent_id ?? undefined,
    source_bundle_id: row.source_bundle_id ?? undefined,
  };
}
