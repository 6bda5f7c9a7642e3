import type { Database } from "../../infra/database/database.ts";
import { MIB } from "../../infra/http/body.ts";
import type { Message } from "../../protocol/a2a.ts";
import type { Assignment, Setup, Turn } from "../../protocol/link.ts";
import { USER } from "../../protocol/task-state.ts";
import { isUuid } from "../../protocol/values.ts";
import { envelopeOf, messageTextOf, type TaskRow } from "../delivery/row.ts";
import type { Events } from "../events/events.ts";
import { sharedContextOf } from "../files/shared-context.ts";
import type { Models } from "../models/models.ts";
import type { Secrets } from "../secrets/secrets.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import { isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

const MAX_TURNS = 50;
const MAX_HISTORY_BYTES = MIB;
const MAX_NOTICES = 10;

/** What an agent is told: about itself when it links, and about each task. */
export interface Briefing {
  /** Also brings the workspace's `runtime_note` up to date. */
  setup(row: WorkspaceRow): Promise<Setup>;
  assignment(task: TaskRow): Promise<Assignment>;
}

interface Deps {
  db: Database;
  events: Events;
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
}

export function createBriefing({ db, events, workspaces, secrets, models }: Deps): Briefing {
  async function noteOn(row: WorkspaceRow, notes: string[]): Promise<void> {
    const runtime_note = [chooseRuntime(row.runtime).note, ...notes].filter(Boolean).join(" ");
    if (runtime_note === row.runtime_note || isExternal(row)) return;
    await db.write(async (tx) => {
      await workspaces.set(tx, row.id, { runtime_note });
      await events.emit(tx, "WORKSPACE_UPDATED", row.id, { runtime_note });
    });
  }

  async function pastOf(task: TaskRow, target: WorkspaceRow): Promise<TaskRow[]> {
    const { context_id, target_id, source } = task;
    return db.read
      .selectFrom("tasks")
      .selectAll()
      .where((row) => row.and({ context_id, target_id, source, state: "completed" }))
      .where("seq", ">", target.history_after)
      .orderBy("seq", "desc")
      .limit(MAX_TURNS)
      .execute();
  }

  async function noticesSince(targetId: string, last: TaskRow | undefined): Promise<string[]> {
    const newest = await db.read
      .selectFrom("activity")
      .select(["method", "created_at", "response_body"])
      .where("workspace_id", "=", targetId)
      .orderBy("seq", "desc")
      .limit(5 * MAX_NOTICES)
      .execute();
    return newest
      .filter((row) => row.method === "notify" && row.created_at > (last?.finished_at ?? ""))
      .slice(0, MAX_NOTICES)
      .map((row) => String(JSON.parse(row.response_body ?? "{}").result ?? ""))
      .reverse();
  }

  return {
    async setup(row) {
      const folder = await workspaces.folders.read(row.id);
      const { config, notes } = readAgentConfig(folder);
      const model = await models.choose(row.id, config.model);
      const mount = row.workspace_access === "none" ? "" : "workspace_dir is not mounted for an agent in a process.";
      await noteOn(row, [model.note, ...notes, mount]);
      const { id, name, role, tier, parent_id, runtime, effective_runtime } = await workspaces.ownView(row);
      return {
        workspace: { id, name, role, tier, parent_id, runtime, effective_runtime },
        config,
        files: Object.fromEntries([...folder].map(([path, bytes]) => [path, bytes.toBase64()])),
        secrets: await secrets.values(row.id),
        model,
      };
    },

    async assignment(task) {
      const target = await workspaces.require(task.target_id);
      const sender = isUuid(task.source) ? await workspaces.find(task.source) : undefined;
      const past = await pastOf(task, target);
      const { message, metadata } = envelopeOf(task).params ?? {};
      return {
        id: task.id,
        context_id: task.context_id,
        attempt: task.attempts,
        sender: { id: task.source, name: sender?.name ?? "" },
        message: { ...(message as Message), metadata: { ...metadata, ...message?.metadata } },
        history: turnsOf(past),
        notices: task.source === USER ? await noticesSince(target.id, past[0]) : [],
        peers: await workspaces.peers(target),
        parent_context: target.parent_id ? await sharedContextOf(workspaces.folders, target.parent_id) : [],
      };
    },
  };
}

/** From tasks newest first to turns oldest first, as many as fit. */
function turnsOf(past: TaskRow[]): Turn[] {
  const turns: Turn[] = [];
  let room = MAX_HISTORY_BYTES;
  for (const task of past) {
    const turn = { message: messageTextOf(task), result: task.result ?? "" };
    room -= turn.message.length + turn.result.length + (task.transcript?.length ?? 0);
    if (room < 0) break;
    turns.unshift({ ...turn, transcript: task.transcript ? JSON.parse(task.transcript) : undefined });
  }
  return turns;
}
