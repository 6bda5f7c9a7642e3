import type { ColumnDefinitionBuilder } from "kysely";
import { type Migration, orderedTable, required } from "../migration.ts";

/** Erasing an org takes such rows with it. */
export const ownedByOrg = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
  column.references("orgs.id").onDelete("cascade");

export const accounts: Migration = {
  name: "cp-0001-accounts",
  async up(db, engine) {
    await db.schema
      .createTable("settings")
      .addColumn("key", "text", (column) => column.primaryKey())
      .addColumn("value", "text", required)
      .execute();

    await orderedTable(db, engine, "orgs")
      .addColumn("slug", "text", (column) => column.notNull().unique())
      .addColumn("name", "text", required)
      .addColumn("plan", "text", required)
      .addColumn("status", "text", required)
      .addColumn("error", "text")
      .addColumn("erasure_step", "text")
      .addColumn("stripe_customer_id", "text", (column) => column.unique())
      .addColumn("created_by", "text", required)
      .addColumn("created_at", "text", required)
      .addColumn("updated_at", "text", required)
      .execute();

    await db.schema
      .createTable("users")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("email", "text")
      .addColumn("email_verified", "integer", required)
      .addColumn("accepted_terms", "text")
      .addColumn("accepted_terms_at", "text")
      .addColumn("created_at", "text", required)
      .execute();

    await db.schema
      .createTable("sessions")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("user_id", "text", (column) => column.references("users.id").onDelete("cascade").notNull())
      .addColumn("expires_at", "text", required)
      .execute();

    await orderedTable(db, engine, "members")
      .addColumn("org_id", "text", (column) => ownedByOrg(column).notNull())
      .addColumn("user_id", "text")
      .addColumn("email", "text")
      .addColumn("role", "text", required)
      .addColumn("created_at", "text", required)
      .addUniqueConstraint("members_once", ["org_id", "user_id"])
      .execute();
    await db.schema.createIndex("members_by_user").on("members").column("user_id").execute();
    await db.schema.createIndex("members_by_email").on("members").column("email").execute();

    await orderedTable(db, engine, "partner_api_keys")
      .addColumn("name", "text", required)
      .addColumn("key_hash", "text", (column) => column.notNull().unique())
      .addColumn("key_prefix", "text", required)
      .addColumn("partner_id", "text", required)
      .addColumn("org_id", "text", ownedByOrg)
      .addColumn("scopes", "text", (column) => column.notNull().defaultTo("[]"))
      .addColumn("rate_limit", "integer", (column) => column.notNull().defaultTo(60))
      .addColumn("created_by", "text", required)
      .addColumn("created_at", "text", required)
      .addColumn("expires_at", "text")
      .addColumn("revoked_at", "text")
      .addColumn("last_used_at", "text")
      .execute();
    await db.schema.createIndex("partner_api_keys_by_partner").on("partner_api_keys").column("partner_id").execute();
  },
};
