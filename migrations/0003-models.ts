import { type Migration, ownedByWorkspace, required, zero } from "./migration.ts";

export const models: Migration = {
  name: "0003-models",
  async up(db) {
    await db.schema
      .createTable("providers")
      .addColumn("name", "text", (column) => column.primaryKey())
      .addColumn("kind", "text", required)
      .addColumn("base_url", "text", required)
      .addColumn("sealed_key", "text")
      .execute();

    await db.schema
      .createTable("model_calls")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("task_id", "text")
      .addColumn("model", "text", required)
      .addColumn("input_tokens", "bigint", required)
      .addColumn("output_tokens", "bigint", required)
      .addColumn("cost_usd", "double precision")
      .addColumn("estimated", "integer", zero)
      .addColumn("created_at", "text", required)
      .execute();
    await db.schema
      .createIndex("model_calls_by_workspace")
      .on("model_calls")
      .columns(["workspace_id", "created_at"])
      .execute();
    await db.schema.createIndex("model_calls_by_task").on("model_calls").column("task_id").execute();
  },
};
