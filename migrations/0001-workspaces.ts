import { blank, bytes, type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

export const workspaces: Migration = {
  name: "0001-workspaces",
  async up(db, engine) {
    await orderedTable(db, engine, "workspaces")
      .addColumn("name", "text", required)
      .addColumn("role", "text")
      .addColumn("tier", "integer", required)
      .addColumn("status", "text", required)
      .addColumn("status_since", "text", required)
      .addColumn("parent_id", "text")
      .addColumn("runtime", "text", required)
      .addColumn("effective_runtime", "text", required)
      .addColumn("runtime_note", "text", blank)
      .addColumn("launch_note", "text", blank)
      .addColumn("template", "text", blank)
      .addColumn("delivery_mode", "text", required)
      .addColumn("delivery_mode_chosen", "integer", zero)
      .addColumn("url", "text", blank)
      .addColumn("agent_card", "text")
      .addColumn("unclaimed", "integer", zero)
      .addColumn("active_tasks", "integer", zero)
      .addColumn("uptime_seconds", "bigint", zero)
      .addColumn("last_error_rate", "double precision", zero)
      .addColumn("current_task", "text", blank)
      .addColumn("last_sample_error", "text", blank)
      .addColumn("runtime_metadata", "text")
      .addColumn("max_concurrent_tasks", "integer", required)
      .addColumn("hibernation_idle_minutes", "integer")
      .addColumn("provision_timeout_seconds", "integer")
      .addColumn("workspace_dir", "text")
      .addColumn("workspace_access", "text", required)
      .addColumn("budget_limit", "bigint")
      .addColumn("spend_month", "text", blank)
      .addColumn("metered_usd", "double precision", zero)
      .addColumn("reported_cents", "bigint", zero)
      .addColumn("x", "double precision", zero)
      .addColumn("y", "double precision", zero)
      .addColumn("collapsed", "integer", zero)
      .addColumn("generation", "integer", zero)
      .addColumn("config_version", "integer", zero)
      .addColumn("history_after", "bigint", zero)
      .addColumn("source_bundle_id", "text")
      .addColumn("created_at", "text", required)
      .addColumn("last_heartbeat_at", "text")
      .addColumn("last_outbound_at", "text")
      .execute();
    await db.schema.createIndex("workspaces_by_parent").on("workspaces").columns(["parent_id", "name"]).execute();
    await db.schema.createIndex("workspaces_by_status").on("workspaces").column("status").execute();

    await db.schema
      .createTable("config_files")
      .addColumn("workspace_id", "text", ownedByWorkspace)
      .addColumn("path", "text", required)
      .addColumn("content", bytes(engine), required)
      .addPrimaryKeyConstraint("config_files_key", ["workspace_id", "path"])
      .execute();

    await db.schema
      .createTable("records")
      .addColumn("workspace_id", "text", ownedByWorkspace)
      .addColumn("kind", "text", required)
      .addColumn("value", "text", required)
      .addPrimaryKeyConstraint("records_key", ["workspace_id", "kind"])
      .execute();

    await orderedTable(db, engine, "credentials")
      .addColumn("kind", "text", required)
      .addColumn("hash", "text", (column) => column.notNull().unique())
      .addColumn("prefix", "text", required)
      .addColumn("workspace_id", "text", ownedByWorkspace)
      .addColumn("issuer", "text")
      .addColumn("name", "text", blank)
      .addColumn("created_by", "text", required)
      .addColumn("created_at", "text", required)
      .addColumn("expires_at", "text")
      .addColumn("last_used_at", "text")
      .addColumn("revoked_at", "text")
      .addColumn("revoked_by_removal", "integer", zero)
      .execute();
    await db.schema.createIndex("credentials_by_workspace").on("credentials").column("workspace_id").execute();

    await db.schema
      .createTable("secrets")
      .addColumn("owner", "text", required)
      .addColumn("key", "text", required)
      .addColumn("sealed", "text", required)
      .addColumn("created_at", "text", required)
      .addColumn("updated_at", "text", required)
      .addPrimaryKeyConstraint("secrets_key", ["owner", "key"])
      .execute();

    await orderedTable(db, engine, "events")
      .addColumn("event_type", "text", required)
      .addColumn("workspace_id", "text", ownedByWorkspace)
      .addColumn("payload", "text", required)
      .addColumn("created_at", "text", required)
      .execute();
    await db.schema.createIndex("events_by_workspace").on("events").columns(["workspace_id", "seq"]).execute();

    await db.schema
      .createTable("settings")
      .addColumn("key", "text", (column) => column.primaryKey())
      .addColumn("value", "text", required)
      .execute();
  },
};
