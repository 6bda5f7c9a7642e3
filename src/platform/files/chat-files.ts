import { DAY_MS, timestamp } from "../../infra/clock.ts";
import type { Sql, Tx } from "../../infra/database/database.ts";
import { notFound, type Refusal, tooLarge } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { Attachment } from "../../protocol/activity.ts";
import { describeSize, GIB } from "../../protocol/sizes.ts";
import { CHUNK_BYTES, HELD_FILE, IN_WORKSPACE, UPLOADS } from "../../protocol/wire.ts";
import type { ActivityLog } from "../activity/log.ts";
import type { Base } from "../base.ts";
import { isImage } from "../lifecycle/image-runtime.ts";
import { placementOf } from "../lifecycle/placement.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Download } from "./download.ts";
import type { Upload } from "./multipart.ts";

export const MAX_HELD_BYTES = GIB;

/** The files of chats, which the server holds for as long as it keeps activity. */
export interface ChatFiles {
  /** Stores all or none. Files for the agent are announced in its activity, in the same write. */
  hold(workspaceId: string, uploads: Upload[], recipient: "agent" | "user"): Promise<Attachment[]>;
  /** Writes them to the working folder of an image that takes pushes. Undefined for any other workspace. */
  deposit(workspaceId: string, uploads: Upload[]): Promise<Attachment[] | undefined>;
  /** A workspace can read a file for a day, and until it has acknowledged it. */
  open(workspaceId: string, fileId: string, reader: "admin" | "workspace"): Promise<Download>;
  acknowledge(workspaceId: string, fileId: string): Promise<void>;
}

type Deps = Pick<Base, "db" | "clock" | "settings"> & {
  workspaces: Workspaces;
  activityLog: ActivityLog;
  backend: Backend;
};

const noSuchFile = (): Refusal => notFound("pending upload not found, expired or already acknowledged");

export function createChatFiles({ db, clock, settings, workspaces, activityLog, backend }: Deps): ChatFiles {
  const retentionMs = settings.retentionDays * DAY_MS;

  async function find(sql: Sql, workspace_id: string, id: string, maxAgeMs: number) {
    await workspaces.require(workspace_id, sql);
    const file = await sql
      .selectFrom("chat_files")
      .selectAll()
      .where((row) => row.and({ id: id.toLowerCase(), workspace_id }))
      .where("created_at", ">=", timestamp(clock, -maxAgeMs))
      .executeTakeFirst();
    if (!file) throw noSuchFile();
    return file;
  }

  async function checkRoom(sql: Sql, workspaceId: string, uploads: Upload[]): Promise<void> {
    const { held } = await sql
      .selectFrom("chat_files")
      .select(({ fn }) => fn.sum<number | null>("size").as("held"))
      .where("workspace_id", "=", workspaceId)
      .executeTakeFirstOrThrow();
    if (uploads.reduce((sum, { content }) => sum + content.length, Number(held)) <= MAX_HELD_BYTES) return;
    throw tooLarge(
      `a workspace's chat may hold ${describeSize(MAX_HELD_BYTES)} of files; each is dropped after ${settings.retentionDays} days`,
    );
  }

  async function insert({ sql }: Tx, workspace_id: string, { name, mimeType, content }: Upload): Promise<string> {
    const id = crypto.randomUUID();
    await sql
      .insertInto("chat_files")
      .values({ id, workspace_id, name, mime_type: mimeType, size: content.length, created_at: timestamp(clock) })
      .execute();
    for (let start = 0; start < content.length; start += CHUNK_BYTES) {
      const chunk = { file_id: id, start, content: content.subarray(start, start + CHUNK_BYTES) };
      await sql.insertInto("chat_file_chunks").values(chunk).execute();
    }
    return id;
  }

  return {
    hold: (workspace_id, uploads, recipient) =>
      db.write(async (tx) => {
        await workspaces.require(workspace_id, tx.sql);
        await checkRoom(tx.sql, workspace_id, uploads);
        const files: Attachment[] = [];
        for (const upload of uploads) {
          const { name, mimeType, content } = upload;
          const file_id = await insert(tx, workspace_id, upload);
          const file = { uri: `${HELD_FILE}${workspace_id}/${file_id}`, name, mimeType, size: content.length };
          files.push(file);
          if (recipient === "user") continue;
          await activityLog.add(tx, {
            workspace_id,
            target_id: workspace_id,
            activity_type: "a2a_receive",
            method: "chat_upload_receive",
            summary: `chat_upload_receive: ${name}`,
            request_body: JSON.stringify({ file_id, ...file }),
          });
        }
        return files;
      }),

    async deposit(workspaceId, uploads) {
      const row = await workspaces.require(workspaceId);
      if (!backend.images || !isImage(row) || row.delivery_mode === "poll") return undefined;
      const placed = uploads.map((upload) => ({
        ...upload,
        path: `${UPLOADS}/${crypto.randomUUID().replaceAll("-", "")}-${upload.name}`,
      }));
      const files = new Map(placed.map(({ path, content }) => [path, content]));
      if (!(await backend.images.receive(workspaceId, await placementOf(row), files))) return undefined;
      return placed.map(({ path, name, mimeType, content }) => ({
        uri: IN_WORKSPACE + path,
        name,
        mimeType,
        size: content.length,
      }));
    },

    async open(workspaceId, fileId, reader) {
      const file = await find(db.read, workspaceId, fileId, reader === "admin" ? retentionMs : DAY_MS);
      if (reader === "workspace" && file.acked_at) throw noSuchFile();
      const chunks = db.read.selectFrom("chat_file_chunks").select("content").where("file_id", "=", file.id);
      return {
        name: file.name,
        mimeType: file.mime_type,
        size: file.size,
        chunkAt: async (start) => (await chunks.where("start", "=", start).executeTakeFirstOrThrow(noSuchFile)).content,
      };
    },

    acknowledge: (workspaceId, fileId) =>
      db.write(async ({ sql }) => {
        const { id, acked_at } = await find(sql, workspaceId, fileId, DAY_MS);
        if (!acked_at)
          await sql
            .updateTable("chat_files")
            .set({ acked_at: timestamp(clock) })
            .where("id", "=", id)
            .execute();
      }),
  };
}
