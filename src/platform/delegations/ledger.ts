import type { Selectable } from "kysely";
import { type Clock, timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import type { DelegationStatus } from "../../protocol/activity.ts";
import { truncate } from "../../protocol/values.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Events } from "../events/events.ts";

export type Delegation = Selectable<Tables["delegations"]>;

type Opening = Pick<Delegation, "source_id" | "id" | "target_id" | "idempotency_key" | "status">;

/** Keeps a delegation's record, its source's activity rows and its events in step. */
export interface DelegationLedger {
  find(sql: Sql, filter: Pick<Delegation, "source_id"> & Partial<Delegation>): Promise<Delegation | undefined>;
  open(tx: Tx, opening: Opening, task: string): Promise<Delegation>;
  /** `text` is the result or the error of a final status. One that has ended changes no more. */
  advance(tx: Tx, delegation: Delegation, status: DelegationStatus, text: string, taskId?: string): Promise<void>;
}

const hasEnded = (status: DelegationStatus): boolean => status === "completed" || status === "failed";

type Deps = { clock: Clock; activityLog: ActivityLog; events: Events };

export function createLedger({ clock, activityLog, events }: Deps): DelegationLedger {
  const rowFor = ({ source_id, target_id }: Opening) => ({
    workspace_id: source_id,
    activity_type: "delegation",
    source_id,
    target_id,
  });

  return {
    find: (sql, filter) =>
      sql
        .selectFrom("delegations")
        .selectAll()
        .where((row) => row.and(filter))
        .executeTakeFirst(),

    async open(tx, opening, task) {
      const { id: delegation_id, source_id, target_id, status } = opening;
      const task_preview = truncate(task, 100);
      const activity_id = await activityLog.add(tx, {
        ...rowFor(opening),
        method: "delegate",
        status,
        summary: `Delegated: ${task_preview}`,
        request_body: JSON.stringify({ task, delegation_id }),
      });
      const delegation = { ...opening, activity_id, task_id: null, created_at: timestamp(clock) };
      await tx.sql.insertInto("delegations").values(delegation).execute();
      await events.emit(tx, "DELEGATION_SENT", source_id, { delegation_id, target_id, task_preview });
      return delegation;
    },

    async advance(tx, delegation, status, text, taskId) {
      if (hasEnded(delegation.status) || delegation.status === status) return;
      const { id, source_id, target_id } = delegation;
      const failed = status === "failed";
      const error_detail = failed ? text : null;
      await tx.sql
        .updateTable("delegations")
        .set({ status, task_id: taskId, idempotency_key: failed ? null : undefined })
        .where((row) => row.and({ source_id, id }))
        .execute();
      await activityLog.amend(tx, delegation.activity_id, { status, error_detail, task_id: taskId });

      const ref = { delegation_id: id, target_id };
      if (!hasEnded(status)) return events.emit(tx, "DELEGATION_STATUS", source_id, { ...ref, status });
      await activityLog.add(tx, {
        ...rowFor(delegation),
        method: "delegate_result",
        status,
        error_detail,
        summary: `Delegation ${status}: ${truncate(text, 100)}`,
        response_body: JSON.stringify({ text: failed ? "" : text, delegation_id: id }),
      });
      if (failed) await events.emit(tx, "DELEGATION_FAILED", source_id, { ...ref, error: text });
      else await events.emit(tx, "DELEGATION_COMPLETE", source_id, { ...ref, response_preview: truncate(text, 200) });
    },
  };
}
