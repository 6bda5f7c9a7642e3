import type { Database } from "../../infra/database/database.ts";
import { badRequest } from "../../infra/errors.ts";
import type { Attachment } from "../../protocol/activity.ts";
import { USER } from "../../protocol/task-state.ts";
import { truncate } from "../../protocol/values.ts";
import type { Inbox } from "../delivery/inbox.ts";
import type { Events } from "../events/events.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { ActivityLog } from "./log.ts";

type Given = { [Field in keyof Attachment]?: Attachment[Field] | null };

export interface Notice {
  /** Sending the same id again adds nothing. */
  id?: string;
  message: string;
  attachments?: Given[] | null;
}

/** Sends an agent's message to the user. From a poll agent it also answers the user's oldest open task. */
export type Notify = (workspaceId: string, notice: Notice) => Promise<void>;

interface Deps {
  db: Database;
  events: Events;
  workspaces: Workspaces;
  activityLog: ActivityLog;
  inbox: Inbox;
}

export function createNotify({ db, events, workspaces, activityLog, inbox }: Deps): Notify {
  return async (workspace_id, { id, message, attachments: given }) => {
    if (message === "") throw badRequest("message is required");
    const attachments = given?.length ? given.map(complete) : undefined;
    await db.write(async (tx) => {
      const sender = await workspaces.require(workspace_id, tx.sql);
      if (id && (await tx.sql.selectFrom("activity").select("id").where("id", "=", id).executeTakeFirst())) return;
      const task_id = (await inbox.takeAsAnswer(tx, sender, USER, message))?.id;
      await activityLog.add(tx, {
        id,
        workspace_id,
        task_id,
        activity_type: "a2a_receive",
        method: "notify",
        summary: `Agent message: ${truncate(message, 80)}`,
        response_body: JSON.stringify({ result: message, parts: attachments?.map((file) => ({ kind: "file", file })) }),
      });
      const payload = { message, workspace_id, name: sender.name, attachments, task_id };
      await events.emit(tx, "AGENT_MESSAGE", workspace_id, payload);
    });
  };
}

function complete({ uri, name, mimeType, size }: Given, index: number): Attachment {
  if (!uri || !name) throw badRequest(`attachment[${index}] needs a uri and a name`);
  return { uri, name, mimeType: mimeType || undefined, size: size ?? undefined };
}
