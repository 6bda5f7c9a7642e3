import { sql } from "kysely";
import { blank, type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

export const schedules: Migration = {
  name: "0006-schedules",
  async up(db, engine) {
    await orderedTable(db, engine, "schedules")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("name", "text", required)
      .addColumn("cron_expr", "text", required)
      .addColumn("timezone", "text", required)
      .addColumn("prompt", "text", required)
      .addColumn("enabled", "integer", required)
      .addColumn("source", "text", required)
      .addColumn("next_run_at", "text")
      .addColumn("busy_since", "text")
      .addColumn("recheck_at", "text", blank)
      .addColumn("last_run_at", "text")
      .addColumn("run_count", "integer", zero)
      .addColumn("empty_runs", "integer", zero)
      .addColumn("last_status", "text", blank)
      .addColumn("last_error", "text", blank)
      .addColumn("created_at", "text", required)
      .addColumn("updated_at", "text", required)
      .execute();
    await db.schema.createIndex("schedules_by_workspace").on("schedules").column("workspace_id").execute();
    await db.schema.createIndex("schedules_due").on("schedules").column("next_run_at").execute();

    await orderedTable(db, engine, "schedule_runs")
      .addColumn("schedule_id", "text", (column) => column.references("schedules.id").onDelete("cascade").notNull())
      .addColumn("task_id", "text")
      .addColumn("request", "text", required)
      .addColumn("started_at", "text", required)
      .addColumn("status", "text")
      .addColumn("error_detail", "text", blank)
      .addColumn("duration_ms", "bigint", zero)
      .execute();
    const onRuns = (name: string) => db.schema.createIndex(name).on("schedule_runs").column("schedule_id");
    await onRuns("schedule_runs_by_schedule").execute();
    await onRuns("schedule_runs_open").where(sql.ref("status"), "is", null).execute();

    await db.schema
      .createTable("webhook_deliveries")
      .addColumn("key", "text", (column) => column.primaryKey())
      .addColumn("task_id", "text")
      .addColumn("created_at", "text", required)
      .execute();
  },
};
