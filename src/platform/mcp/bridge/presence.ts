import { timestamp } from "../../../infra/clock.ts";
import type { Base } from "../../base.ts";
import { type Heartbeats, runtimeMetadataOf } from "../../registry/heartbeats.ts";
import type { Registration } from "../../registry/registration.ts";
import { isExternal, type WorkspaceRow } from "../../workspaces/row.ts";
import { isServing } from "../../workspaces/status.ts";
import type { Workspaces } from "../../workspaces/workspaces.ts";

const BEAT_MS = 20_000;
/** A burst of calls costs one write. */
const FRESH_MS = 5000;

export type PresenceDeps = Pick<Base, "db" | "clock" | "alarms"> & {
  workspaces: Workspaces;
  registration: Registration;
  heartbeats: Heartbeats;
};

/** An MCP client knows nothing of registration or heartbeats, so its calls stand for both. */
export interface Presence {
  during<T>(workspaceId: string, call: () => Promise<T>): Promise<T>;
}

export function createPresence({ db, clock, alarms, workspaces, registration, heartbeats }: PresenceDeps): Presence {
  function isDue(row: WorkspaceRow | undefined): row is WorkspaceRow {
    // A call says nothing about whether a push agent's address or a link still works.
    if (!row || !isExternal(row) || row.delivery_mode !== "poll") return false;
    if (row.status === "paused" || row.status === "hibernated" || row.status === "removed") return false;
    return !isServing(row.status) || (row.last_heartbeat_at ?? "") < timestamp(clock, -FRESH_MS);
  }

  async function beat(workspaceId: string): Promise<void> {
    if (!isDue(await workspaces.find(workspaceId))) return;
    await db.write(async (tx) => {
      const row = await workspaces.find(workspaceId, tx.sql);
      if (!isDue(row)) return;
      if (!isServing(row.status)) {
        const card = row.agent_card ? JSON.parse(row.agent_card) : { name: row.name, description: row.role ?? "" };
        return registration.arrive(tx, row, card, {});
      }
      // The agent may send heartbeats of its own too, and what it reported in them must stand.
      if (row.status === "degraded") return workspaces.set(tx, row.id, { last_heartbeat_at: timestamp(clock) });
      await heartbeats.record(tx, row, {
        error_rate: row.last_error_rate,
        sample_error: row.last_sample_error,
        active_tasks: row.active_tasks,
        uptime_seconds: row.uptime_seconds,
        current_task: row.current_task,
        runtime_metadata: runtimeMetadataOf(row),
      });
    });
  }

  return {
    async during(workspaceId, call) {
      await beat(workspaceId);
      let clear = (): void => {};
      const beatLater = (): void => {
        clear = alarms.at(clock.now() + BEAT_MS, () => {
          beatLater();
          return beat(workspaceId);
        });
      };
      beatLater();
      try {
        return await call();
      } finally {
        clear();
      }
    },
  };
}
