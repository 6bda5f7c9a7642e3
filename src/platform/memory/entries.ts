import type { Selectable } from "kysely";
import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import type { Tables } from "../../infra/database/tables.ts";
import { badRequest, conflict, notFound } from "../../infra/errors.ts";
import type { MemoryEntry, SetMemoryEntry } from "../../protocol/memory.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { parseExactly } from "./exact-json.ts";

const MAX_KEY_LENGTH = 512;
const MAX_KEYS = 10_000;

/** Key-value memory. An expired entry counts as absent. */
export interface Entries {
  list(workspaceId: string): Promise<MemoryEntry[]>;
  get(workspaceId: string, key: string): Promise<MemoryEntry>;
  /** Gives the new version. */
  set(workspaceId: string, entry: SetMemoryEntry): Promise<number>;
  remove(workspaceId: string, key: string): Promise<void>;
}

export type EntryDeps = Pick<Base, "db" | "clock"> & { workspaces: Workspaces; events: Events };

export function createEntries({ db, clock, workspaces, events }: EntryDeps): Entries {
  const live = (sql: Sql, workspaceId: string) =>
    sql
      .selectFrom("memory_entries")
      .where("workspace_id", "=", workspaceId)
      .where((row) => row.or([row("expires_at", "is", null), row("expires_at", ">", timestamp(clock))]));

  async function checkRoom(sql: Sql, workspaceId: string): Promise<void> {
    const last = await live(sql, workspaceId)
      .select("key")
      .limit(1)
      .offset(MAX_KEYS - 1)
      .executeTakeFirst();
    if (last) throw badRequest(`a workspace may hold at most ${MAX_KEYS} keys; delete some first`);
  }

  return {
    async list(workspaceId) {
      await workspaces.require(workspaceId);
      const rows = await live(db.read, workspaceId).selectAll().execute();
      // Sorted here, since Postgres sorts by its locale.
      return rows.sort((a, b) => (a.key < b.key ? -1 : 1)).map(toEntry);
    },

    async get(workspaceId, key) {
      await workspaces.require(workspaceId);
      const row = await live(db.read, workspaceId).selectAll().where("key", "=", key).executeTakeFirst();
      if (!row) throw notFound("key not found");
      return toEntry(row);
    },

    async set(workspace_id, { key, value, ttl_seconds, if_match_version }) {
      checkKey(key);
      return db.write(async (tx) => {
        const { sql } = tx;
        await workspaces.require(workspace_id, sql);
        const current = await live(sql, workspace_id).select("version").where("key", "=", key).executeTakeFirst();
        checkVersion(if_match_version ?? null, current?.version ?? null);
        if (!current) await checkRoom(sql, workspace_id);
        const fields = {
          value: JSON.stringify(value),
          version: (current?.version ?? 0) + 1,
          updated_at: timestamp(clock),
          expires_at: typeof ttl_seconds === "number" ? timestamp(clock, Math.max(ttl_seconds, -1) * 1000) : null,
        };
        await sql
          .insertInto("memory_entries")
          .values({ workspace_id, key, ...fields })
          .onConflict((existing) => existing.columns(["workspace_id", "key"]).doUpdateSet(fields))
          .execute();
        await events.emit(tx, "LIST_UPDATED", workspace_id, { list: "memory" });
        return fields.version;
      });
    },

    remove: (workspaceId, key) =>
      db.write(async (tx) => {
        await workspaces.require(workspaceId, tx.sql);
        const entry = tx.sql
          .deleteFrom("memory_entries")
          .where("workspace_id", "=", workspaceId)
          .where("key", "=", key);
        if (await entry.returning("key").executeTakeFirst())
          await events.emit(tx, "LIST_UPDATED", workspaceId, { list: "memory" });
      }),
  };
}

function checkKey(key: string): void {
  if (key === "") throw badRequest("key is required");
  if (key.length > MAX_KEY_LENGTH) throw badRequest(`key must be at most ${MAX_KEY_LENGTH} characters`);
  // A URL reads these as steps in its path, so deleting `..` would name the workspace itself.
  if (key === "." || key === "..") throw badRequest('key must not be "." or ".."');
}

function checkVersion(expected_version: number | null, current_version: number | null): void {
  if (expected_version === null || expected_version === (current_version ?? 0)) return;
  const cause = current_version === null ? ": key does not exist" : "";
  throw conflict(`if_match_version mismatch${cause}`, { expected_version, current_version });
}

function toEntry({ key, value, version, updated_at, expires_at }: Selectable<Tables["memory_entries"]>): MemoryEntry {
  return { key, value: parseExactly(value), version, updated_at, expires_at: expires_at ?? undefined };
}
