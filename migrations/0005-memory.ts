import { sql } from "kysely";
import { bytes, type Migration, orderedTable, ownedByWorkspace, required } from "./migration.ts";

const TEXT_INDEX = {
  sqlite: [
    `create virtual table memories_fts
       using fts5(terms, content = memories, content_rowid = seq, tokenize = 'porter ascii')`,
    `create trigger memories_index after insert on memories begin
       insert into memories_fts (rowid, terms) values (new.seq, new.terms);
     end`,
    `create trigger memories_unindex after delete on memories begin
       insert into memories_fts (memories_fts, rowid, terms) values ('delete', old.seq, old.terms);
     end`,
  ],
  postgres: [
    // The built-in configuration drops words such as "down", "IT" and "not".
    "create text search dictionary memories_stem (template = snowball, language = english)",
    "create text search configuration memories_english (copy = english)",
    "alter text search configuration memories_english alter mapping replace english_stem with memories_stem",
    "alter table memories add words tsvector generated always as (to_tsvector('memories_english', terms)) stored",
    "create index memories_by_word on memories using gin (words)",
  ],
};

export const memory: Migration = {
  name: "0005-memory",
  async up(db, engine) {
    await db.schema
      .createTable("memory_entries")
      .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
      .addColumn("key", "text", required)
      .addColumn("version", "bigint", required)
      .addColumn("updated_at", "text", required)
      .addColumn("expires_at", "text")
      .addColumn("value", "text", required)
      .addPrimaryKeyConstraint("memory_entries_key", ["workspace_id", "key"])
      .execute();

    const memoryTable = (name: string) =>
      orderedTable(db, engine, name)
        .addColumn("workspace_id", "text", (column) => ownedByWorkspace(column).notNull())
        .addColumn("scope", "text", required)
        .addColumn("namespace", "text", required)
        .addColumn("created_at", "text", required)
        .addColumn("content", "text", required);
    await memoryTable("memory_outbox").execute();
    await memoryTable("memories")
      .addColumn("content_sha256", "text", required)
      .addColumn("terms", "text", required)
      .execute();
    const index = (name: string, ...columns: string[]) =>
      db.schema.createIndex(name).on("memories").columns(columns).execute();
    await index("memories_by_age", "workspace_id", "scope", "created_at", "seq");
    await index("memories_by_content", "content_sha256", "workspace_id", "scope");
    for (const statement of TEXT_INDEX[engine]) await sql.raw(statement).execute(db);

    await db.schema
      .createTable("memory_vectors")
      .addColumn("memory_id", "text", (column) => column.primaryKey().references("memories.id").onDelete("cascade"))
      .addColumn("model", "text", required)
      .addColumn("vector", bytes(engine), required)
      .execute();

    await db.schema
      .createTable("memory_places")
      .addColumn("workspace_id", "text", required)
      .addColumn("namespace", "text", required)
      .addPrimaryKeyConstraint("memory_places_key", ["workspace_id", "namespace"])
      .execute();
  },
};
