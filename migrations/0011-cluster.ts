import { type Migration, ownedByWorkspace, required, zero } from "./migration.ts";

export const cluster: Migration = {
  name: "0011-cluster",
  async up(db) {
    await db.schema
      .createTable("servers")
      .addColumn("id", "integer", (column) => column.primaryKey())
      .addColumn("terms", "text", required)
      .addColumn("sent", "bigint", zero)
      .execute();
    await db.schema
      .createTable("links")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).primaryKey())
      .addColumn("id", "text", required)
      .addColumn("server_id", "integer", (column) => column.references("servers.id").onDelete("cascade").notNull())
      .execute();
    await db.schema.alterTable("tasks").addColumn("holder", "integer", zero).execute();
  },
};
