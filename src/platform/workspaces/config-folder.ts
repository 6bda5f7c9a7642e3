import type { Sql, Tx } from "../../infra/database/database.ts";
import { tooLarge } from "../../infra/errors.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import type { Events } from "../events/events.ts";

// The whole folder travels to the agent in one link frame, in base64.
export const MAX_FOLDER_BYTES = 10 * MIB;
export const MAX_FOLDER_FILES = 2000;

/** Relative path to content. */
export type Folder = Map<string, Uint8Array>;

/** What an agent sees as `/configs`. */
export interface ConfigFolders {
  read(workspaceId: string, sql?: Sql): Promise<Folder>;
  /** Those of `paths` that exist. */
  pick(workspaceId: string, paths: string[], sql?: Sql): Promise<Folder>;
  /** Each file's size, by path. */
  sizes(workspaceId: string, sql?: Sql): Promise<Map<string, number>>;
  /** For a new workspace, whose agent has nothing to be told. */
  fill(tx: Tx, workspaceId: string, files: Folder): Promise<void>;
  /** Adds or replaces these files, and tells the agent. */
  write(tx: Tx, workspaceId: string, files: Folder): Promise<void>;
  /** Deletes these files, and tells the agent. */
  remove(tx: Tx, workspaceId: string, paths: string[]): Promise<void>;
  erase(tx: Tx, workspaceId: string): Promise<void>;
}

export function checkFolderSize(sizes: number[]): void {
  if (sizes.length > MAX_FOLDER_FILES || sizes.reduce((sum, size) => sum + size, 0) > MAX_FOLDER_BYTES) {
    throw tooLarge(`a config folder may hold ${MAX_FOLDER_FILES} files and ${describeSize(MAX_FOLDER_BYTES)}`);
  }
}

export function createConfigFolders({ read, events }: { read: Sql; events: Events }): ConfigFolders {
  const filesOf = (sql: Sql, workspaceId: string) =>
    sql.selectFrom("config_files").where("workspace_id", "=", workspaceId);
  const toFolder = (rows: { path: string; content: Uint8Array }[]): Folder =>
    new Map(rows.map((row) => [row.path, row.content]));

  async function fill(tx: Tx, workspaceId: string, files: Folder): Promise<void> {
    for (const [path, content] of files) {
      await tx.sql
        .insertInto("config_files")
        .values({ workspace_id: workspaceId, path: safeRelativePath(path), content })
        .onConflict((row) => row.columns(["workspace_id", "path"]).doUpdateSet({ content }))
        .execute();
    }
    checkFolderSize([...(await sizes(workspaceId, tx.sql)).values()]);
  }

  async function sizes(workspaceId: string, sql = read): Promise<Map<string, number>> {
    const rows = await filesOf(sql, workspaceId)
      .select((row) => ["path", row.fn<number>("length", ["content"]).as("size")])
      .execute();
    return new Map(rows.map(({ path, size }) => [path, size]));
  }

  async function announce(tx: Tx, workspaceId: string): Promise<void> {
    const bumped = await tx.sql
      .updateTable("workspaces")
      .set((row) => ({ config_version: row("config_version", "+", 1) }))
      .where("id", "=", workspaceId)
      .returning("config_version")
      .executeTakeFirstOrThrow();
    await events.emit(tx, "WORKSPACE_UPDATED", workspaceId, bumped);
  }

  return {
    read: async (workspaceId, sql = read) =>
      toFolder(await filesOf(sql, workspaceId).select(["path", "content"]).execute()),
    pick: async (workspaceId, paths, sql = read) =>
      paths.length === 0
        ? new Map()
        : toFolder(await filesOf(sql, workspaceId).select(["path", "content"]).where("path", "in", paths).execute()),
    sizes,
    fill,
    async write(tx, workspaceId, files) {
      await fill(tx, workspaceId, files);
      await announce(tx, workspaceId);
    },
    async remove(tx, workspaceId, paths) {
      if (paths.length === 0) return;
      await tx.sql
        .deleteFrom("config_files")
        .where("workspace_id", "=", workspaceId)
        .where("path", "in", paths)
        .execute();
      await announce(tx, workspaceId);
    },
    async erase(tx, workspaceId) {
      await tx.sql.deleteFrom("config_files").where("workspace_id", "=", workspaceId).execute();
    },
  };
}
