import { sql } from "kysely";
import { blank, type Migration, ownedByWorkspace, zero } from "./migration.ts";

/** None of these indexes has a row for a message between workspaces that is answered plainly. */
export const scale: Migration = {
  name: "0012-scale",
  async up(db) {
    for (const statement of [
      "create index tasks_unsuccessful on tasks (state, seq) where state = 'failed' or state = 'canceled'",
      "create index tasks_unsuccessful_by_target on tasks (target_id, state, seq) where state = 'failed' or state = 'canceled'",
      "create index tasks_from_user on tasks (target_id, seq) where source = 'user'",
      "create index memory_entries_by_expiry on memory_entries (expires_at) where expires_at is not null",
      "create index webhook_deliveries_by_task on webhook_deliveries (task_id)",
      "create index delegations_by_age on delegations (activity_id)",
    ]) {
      await sql.raw(statement).execute(db);
    }

    await db.schema.alterTable("delegations").addColumn("created_at", "text", blank).execute();
    await sql`update delegations set created_at = ${new Date().toISOString()}`.execute(db);

    await db.schema
      .createTable("audit_starts")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).primaryKey())
      .addColumn("hmac", "text", (column) => column.notNull())
      .addColumn("pruned", "bigint", zero)
      .addColumn("seal", "text", (column) => column.notNull())
      .execute();

    await db.schema
      .createTable("thread_marks")
      .addColumn("task_seq", "bigint", (column) => column.primaryKey().references("tasks.seq").onDelete("cascade"))
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("continues", "text")
      .addColumn("has_agent_state", "integer", zero)
      .execute();
    const onMarks = (name: string) => db.schema.createIndex(name).on("thread_marks");
    await onMarks("thread_marks_by_workspace").columns(["workspace_id", "has_agent_state", "task_seq"]).execute();
    await onMarks("thread_marks_by_thread").column("continues").execute();
  },
};
