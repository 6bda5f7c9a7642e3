import { sql } from "kysely";
import { type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

export const delivery: Migration = {
  name: "0002-delivery",
  async up(db, engine) {
    await orderedTable(db, engine, "tasks")
      .addColumn("target_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("source", "text", required)
      .addColumn("context_id", "text", required)
      .addColumn("message_id", "text", required)
      .addColumn("dedupe_key", "text")
      .addColumn("parent_task_id", "text")
      .addColumn("root_task_id", "text", required)
      .addColumn("depth", "integer", required)
      .addColumn("delegation_id", "text")
      .addColumn("is_answer", "integer", zero)
      .addColumn("transport", "text", required)
      .addColumn("state", "text", required)
      .addColumn("attempts", "integer", zero)
      .addColumn("request", "text", required)
      .addColumn("result", "text")
      .addColumn("response", "text")
      .addColumn("error", "text")
      .addColumn("http", "text")
      .addColumn("transcript", "text")
      .addColumn("tool_calls", "text")
      .addColumn("created_at", "text", required)
      .addColumn("deadline", "text")
      .addColumn("started_at", "text")
      .addColumn("finished_at", "text")
      .execute();
    const onTasks = (name: string, columns: string[]) => db.schema.createIndex(name).on("tasks").columns(columns);
    await onTasks("tasks_by_target", ["target_id", "seq"]).execute();
    await onTasks("tasks_by_context", ["context_id", "target_id", "seq"]).execute();
    await onTasks("tasks_open", ["target_id", "state", "seq"]).where(sql.ref("finished_at"), "is", null).execute();
    await onTasks("tasks_by_root", ["root_task_id"]).where(sql.ref("parent_task_id"), "is not", null).execute();
    await onTasks("tasks_by_dedupe_key", ["dedupe_key"]).unique().where("dedupe_key", "is not", null).execute();

    await db.schema
      .createTable("delegations")
      .addColumn("source_id", "text", ownedByWorkspace)
      .addColumn("id", "text", required)
      .addColumn("target_id", "text", required)
      .addColumn("idempotency_key", "text")
      .addColumn("task_id", "text")
      .addColumn("activity_id", "text", required)
      .addColumn("status", "text", required)
      .addPrimaryKeyConstraint("delegations_key", ["source_id", "id"])
      .addUniqueConstraint("delegations_by_idempotency_key", ["source_id", "target_id", "idempotency_key"])
      .execute();

    await orderedTable(db, engine, "activity")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("activity_type", "text", required)
      .addColumn("status", "text", required)
      .addColumn("task_id", "text")
      .addColumn("source_id", "text")
      .addColumn("target_id", "text")
      .addColumn("method", "text")
      .addColumn("summary", "text")
      .addColumn("duration_ms", "double precision")
      .addColumn("error_detail", "text")
      .addColumn("request_body", "text")
      .addColumn("response_body", "text")
      .addColumn("tool_trace", "text")
      .addColumn("created_at", "text", required)
      .execute();
    await db.schema.createIndex("activity_by_workspace").on("activity").columns(["workspace_id", "seq"]).execute();
  },
};
