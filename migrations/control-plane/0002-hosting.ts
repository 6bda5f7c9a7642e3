import { type Migration, required, zero } from "../migration.ts";
import { ownedByOrg } from "./0001-accounts.ts";

export const hosting: Migration = {
  name: "cp-0002-hosting",
  async up(db) {
    await db.schema
      .createTable("tenants")
      .addColumn("org_id", "text", (column) => ownedByOrg(column).primaryKey())
      .addColumn("token_hash", "text", (column) => column.notNull().unique())
      .addColumn("sealed_token", "text", required)
      .addColumn("sealed_key", "text", required)
      .addColumn("stopped", "integer", zero)
      .execute();

    await db.schema
      .createTable("hosted_workspaces")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("org_id", "text", (column) => ownedByOrg(column).notNull())
      .execute();
    await db.schema.createIndex("hosted_workspaces_by_org").on("hosted_workspaces").column("org_id").execute();
  },
};
