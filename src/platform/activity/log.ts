import { timestamp } from "../../infra/clock.ts";
import type { Tx } from "../../infra/database/database.ts";
import { columns, prepared } from "../../infra/database/prepared.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import { type ActivityRow, parsed } from "./row.ts";

type Entry = Omit<ActivityRow, "seq" | "created_at">;

export type NewActivity = Pick<Entry, "workspace_id" | "activity_type"> & Partial<Entry>;

/** Each workspace's record of what happened, and a poll agent's inbox. Writes are serial, so `seq` is commit order. */
export interface ActivityLog {
  /** Gives the row's id. With the id of an existing row, it updates that row's outcome and keeps its place. */
  add(tx: Tx, entry: NewActivity): Promise<string>;
  amend(tx: Tx, id: string, outcome: Partial<Entry>): Promise<void>;
}

const OUTCOME = ["status", "duration_ms", "error_detail", "response_body", "tool_trace"] as const;
const REQUEST = ["activity_type", "task_id", "source_id", "target_id", "method", "summary", "request_body"] as const;

const upsert = prepared((sql, row: Omit<ActivityRow, "seq">) =>
  sql
    .insertInto("activity")
    .values(columns(row, ["id", "workspace_id", "created_at", ...REQUEST, ...OUTCOME]))
    .onConflict((conflict) =>
      conflict
        .column("id")
        .doUpdateSet(({ ref }) => Object.fromEntries(OUTCOME.map((name) => [name, ref(`excluded.${name}`)]))),
    ),
);

type Deps = Pick<Base, "clock"> & { events: Events };

export function createActivityLog({ clock, events }: Deps): ActivityLog {
  return {
    async add(tx, entry) {
      const row = {
        id: entry.id ?? Bun.randomUUIDv7(),
        workspace_id: entry.workspace_id,
        activity_type: entry.activity_type,
        status: entry.status ?? "ok",
        task_id: entry.task_id ?? null,
        source_id: entry.source_id ?? null,
        target_id: entry.target_id ?? null,
        method: entry.method ?? null,
        summary: entry.summary ?? null,
        duration_ms: entry.duration_ms ?? null,
        error_detail: entry.error_detail ?? null,
        request_body: entry.request_body ?? null,
        response_body: entry.response_body ?? null,
        tool_trace: entry.tool_trace ?? null,
        created_at: timestamp(clock),
      };
      await upsert(tx.sql, row);

      const { activity_type, method, summary, status, source_id, target_id, duration_ms } = row;
      if (activity_type !== "delegation" && method !== "notify") {
        const logged = { activity_type, method, summary, status, source_id, target_id, duration_ms };
        await events.emit(tx, "ACTIVITY_LOGGED", row.workspace_id, { ...logged, tool_trace: parsed(row.tool_trace) });
      }
      return row.id;
    },

    async amend(tx, id, outcome) {
      await tx.sql.updateTable("activity").set(outcome).where("id", "=", id).execute();
    },
  };
}
