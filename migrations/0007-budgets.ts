import { type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

export const budgets: Migration = {
  name: "0007-budgets",
  async up(db, engine) {
    const ofWorkspace = (name: string) =>
      db.schema.createTable(name).addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull());

    await ofWorkspace("budgets")
      .addColumn("has_token_limit", "integer", zero)
      .addColumn("token_limit", "bigint")
      .addColumn("include_team", "integer", zero)
      .addPrimaryKeyConstraint("budgets_key", ["workspace_id"])
      .execute();

    await ofWorkspace("budget_notices")
      .addColumn("event", "text", required)
      .addColumn("kind", "text", required)
      .addColumn("period", "text", required)
      .addColumn("at_limit", "bigint", required)
      .addPrimaryKeyConstraint("budget_notices_key", ["workspace_id", "event", "kind"])
      .execute();

    await ofWorkspace("daily_usage")
      .addColumn("day", "text", required)
      .addColumn("input_tokens", "bigint", required)
      .addColumn("output_tokens", "bigint", required)
      .addColumn("cost_usd", "double precision", required)
      .addColumn("calls", "bigint", required)
      .addColumn("unpriced_calls", "bigint", required)
      .addColumn("estimated_calls", "bigint", required)
      .addPrimaryKeyConstraint("daily_usage_key", ["workspace_id", "day"])
      .execute();
    await db.schema.createIndex("daily_usage_by_day").on("daily_usage").column("day").execute();

    await orderedTable(db, engine, "instructions")
      .addColumn("workspace_id", "text", ownedByWorkspace)
      .addColumn("title", "text", required)
      .addColumn("content", "text", required)
      .addColumn("priority", "integer", required)
      .addColumn("enabled", "integer", required)
      .addColumn("created_at", "text", required)
      .addColumn("updated_at", "text", required)
      .execute();
    await db.schema.createIndex("instructions_by_workspace").on("instructions").column("workspace_id").execute();

    await orderedTable(db, engine, "checkpoints")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("workflow_id", "text", required)
      .addColumn("step_name", "text", required)
      .addColumn("step_index", "integer", required)
      .addColumn("payload", "text", required)
      .addColumn("completed_at", "text", required)
      .addUniqueConstraint("checkpoints_step", ["workspace_id", "workflow_id", "step_name"])
      .execute();
  },
};
