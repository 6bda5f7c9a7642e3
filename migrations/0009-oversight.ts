import { sql } from "kysely";
import { type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

export const oversight: Migration = {
  name: "0009-oversight",
  async up(db, engine) {
    await orderedTable(db, engine, "approvals")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("task_id", "text")
      .addColumn("request_key", "text")
      .addColumn("action", "text", required)
      .addColumn("reason", "text", required)
      .addColumn("context", "text")
      .addColumn("status", "text", required)
      .addColumn("decided_by", "text")
      .addColumn("decided_at", "text")
      .addColumn("created_at", "text", required)
      .addUniqueConstraint("approvals_by_key", ["workspace_id", "request_key"])
      .execute();
    const onApprovals = (name: string) => db.schema.createIndex(name).on("approvals");
    await onApprovals("approvals_by_workspace").columns(["workspace_id", "seq"]).execute();
    await onApprovals("approvals_by_task").column("task_id").execute();
    await onApprovals("approvals_pending").column("seq").where(sql.ref("decided_at"), "is", null).execute();
    await db.schema.alterTable("tasks").addColumn("awaits_approval", "integer", zero).execute();

    // Not an ordered table: nothing looks an event up by its id, and every message adds two.
    await db.schema
      .createTable("audit")
      .addColumn("seq", engine === "sqlite" ? "integer" : "bigserial", (column) => column.primaryKey())
      .addColumn("id", "text", required)
      .addColumn("timestamp", "text", required)
      .addColumn("agent_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("session_id", "text", required)
      .addColumn("operation", "text", required)
      .addColumn("input_hash", "text")
      .addColumn("output_hash", "text")
      .addColumn("model_used", "text")
      .addColumn("human_oversight_flag", "integer", zero)
      .addColumn("risk_flag", "integer", zero)
      .addColumn("prev_hmac", "text")
      .addColumn("hmac", "text", required)
      .execute();
    await db.schema.createIndex("audit_by_agent").on("audit").columns(["agent_id", "seq"]).execute();
    await db.schema
      .createTable("audit_ends")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).primaryKey())
      .addColumn("hmac", "text", required)
      .addColumn("seal", "text", required)
      .execute();
  },
};
