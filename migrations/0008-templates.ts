import { type Migration, ownedByWorkspace, required } from "./migration.ts";

export const templates: Migration = {
  name: "0008-templates",
  async up(db) {
    const owned = (table: string) => db.schema.createTable(table).addColumn("workspace_id", "text", ownedByWorkspace);

    await db.schema
      .createTable("templates")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("summary", "text", required)
      .addColumn("files", "text", required)
      .execute();

    await owned("org_origins")
      .addColumn("dir", "text", required)
      .addColumn("names", "text", required)
      .addColumn("model", "text")
      .addPrimaryKeyConstraint("org_origins_key", ["workspace_id"])
      .execute();

    await owned("plugin_records")
      .addColumn("name", "text", required)
      .addColumn("info", "text", required)
      .addPrimaryKeyConstraint("plugin_records_key", ["workspace_id", "name"])
      .execute();

    await owned("allowed_plugins")
      .addColumn("plugin_name", "text", required)
      .addColumn("enabled_by", "text", required)
      .addColumn("enabled_at", "text", required)
      .addPrimaryKeyConstraint("allowed_plugins_key", ["workspace_id", "plugin_name"])
      .execute();
  },
};
