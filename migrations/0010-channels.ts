import type { ColumnDefinitionBuilder } from "kysely";
import { blank, type Migration, orderedTable, ownedByWorkspace, required, zero } from "./migration.ts";

const ownedByChannel = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder =>
  column.references("workspace_channels.id").onDelete("cascade").notNull();

export const channels: Migration = {
  name: "0010-channels",
  async up(db, engine) {
    await orderedTable(db, engine, "workspace_channels")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("channel_type", "text", required)
      .addColumn("channel_config", "text", required)
      .addColumn("enabled", "integer", required)
      .addColumn("allowed_users", "text", required)
      .addColumn("channel_budget", "integer")
      .addColumn("message_count", "integer", zero)
      .addColumn("last_message_at", "text")
      .addColumn("listener_state", "text", blank)
      .addColumn("listener_error", "text", blank)
      .addColumn("send_failure", "text", blank)
      .addColumn("send_error", "text", blank)
      .addColumn("created_at", "text", required)
      .addColumn("updated_at", "text", required)
      .addUniqueConstraint("one_channel_per_type", ["workspace_id", "channel_type"])
      .execute();

    await db.schema
      .createTable("channel_chats")
      .addColumn("channel_id", "text", ownedByChannel)
      .addColumn("chat_id", "text", required)
      .addColumn("context_id", "text", required)
      .addColumn("history", "text", required)
      .addColumn("updated_at", "text", required)
      .addPrimaryKeyConstraint("channel_chats_key", ["channel_id", "chat_id"])
      .execute();

    await orderedTable(db, engine, "channel_inbox")
      .addColumn("channel_id", "text", ownedByChannel)
      .addColumn("chat_id", "text", required)
      .addColumn("state", "text", required)
      .addColumn("context_id", "text", blank)
      .addColumn("message", "text", blank)
      .addColumn("task_id", "text", (column) => column.unique())
      .addColumn("created_at", "text", required)
      .execute();
    const onInbox = (name: string) => db.schema.createIndex(name).on("channel_inbox");
    await onInbox("channel_inbox_by_chat").columns(["channel_id", "chat_id", "state"]).execute();
    await onInbox("channel_inbox_by_state").columns(["state", "created_at"]).execute();

    await orderedTable(db, engine, "channel_outbox")
      .addColumn("channel_id", "text", ownedByChannel)
      .addColumn("chat_id", "text", required)
      .addColumn("route", "text")
      .addColumn("text", "text", required)
      .addColumn("approval_id", "text")
      .addColumn("outcome", "text")
      .addColumn("pieces_sent", "integer", zero)
      .addColumn("failures", "integer", zero)
      .addColumn("due_at", "text", blank)
      .addColumn("created_at", "text", required)
      .execute();
    await db.schema
      .createIndex("channel_outbox_by_chat")
      .on("channel_outbox")
      .columns(["channel_id", "chat_id", "seq"])
      .execute();

    await db.schema
      .createTable("channel_cursors")
      .addColumn("listener", "text", (column) => column.primaryKey())
      .addColumn("cursor", "text", required)
      .addColumn("updated_at", "text", required)
      .execute();

    await db.schema
      .createTable("channel_sightings")
      .addColumn("channel_id", "text", ownedByChannel)
      .addColumn("chat_id", "text", required)
      .addColumn("name", "text", required)
      .addColumn("type", "text", required)
      .addColumn("seen_at", "text", required)
      .addPrimaryKeyConstraint("channel_sightings_key", ["channel_id", "chat_id"])
      .execute();
  },
};
