import { bytes, type Migration, ownedByWorkspace, required } from "./migration.ts";

export const files: Migration = {
  name: "0004-files",
  async up(db, engine) {
    await db.schema
      .createTable("chat_files")
      .addColumn("id", "text", (column) => column.primaryKey())
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("name", "text", required)
      .addColumn("mime_type", "text", required)
      .addColumn("size", "integer", required)
      .addColumn("created_at", "text", required)
      .addColumn("acked_at", "text")
      .execute();
    await db.schema.createIndex("chat_files_by_workspace").on("chat_files").column("workspace_id").execute();

    await db.schema
      .createTable("chat_file_chunks")
      .addColumn("file_id", "text", (column) => column.references("chat_files.id").onDelete("cascade").notNull())
      .addColumn("start", "integer", required)
      .addColumn("content", bytes(engine), required)
      .addPrimaryKeyConstraint("chat_file_chunks_key", ["file_id", "start"])
      .execute();
  },
};
