import type { Database, Tx } from "../../infra/database/database.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import type { Message } from "../../protocol/a2a.ts";
import type { Assignment, RuntimeReport, Setup, Turn } from "../../protocol/link.ts";
import { MIB } from "../../protocol/sizes.ts";
import { USER } from "../../protocol/task-state.ts";
import { isUuid, truncate } from "../../protocol/values.ts";
import type { Approvals } from "../approvals/approvals.ts";
import { envelopeOf, messageTextOf, type TaskRow } from "../delivery/row.ts";
import type { Events } from "../events/events.ts";
import { sharedContextOf } from "../files/shared-context.ts";
import type { Instructions } from "../instructions/instructions.ts";
import type { Models } from "../models/models.ts";
import type { Plugins } from "../plugins/plugins.ts";
import type { Secrets } from "../secrets/secrets.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import { isExternal, type WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN, chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";

export const MAX_TURNS = 50;
const MAX_HISTORY_BYTES = MIB;
const MAX_NOTICES = 10;
const MAX_AGENT_NOTE = 4000;

/** What a link keeps of a setup. The rest has the whole config folder in it, and is let go once it is sent. */
export interface Briefed {
  modelNote: Setup["model"]["note"];
  /** About the settings in `config.yaml` that are not applied. */
  notes: string[];
}

/** What an agent is told: about itself when it links, and about each task. */
export interface Briefing {
  setup(row: WorkspaceRow): Promise<{ setup: Setup; briefed: Briefed }>;
  /** Brings `effective_runtime` and `runtime_note` up to date. An agent's own report counts over what is assumed. */
  account(tx: Tx, row: WorkspaceRow, briefed: Briefed, report: RuntimeReport | undefined): Promise<void>;
  assignment(task: TaskRow): Promise<Assignment>;
}

interface Deps {
  db: Database;
  events: Events;
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  plugins: Plugins;
  instructions: Instructions;
  approvals: Approvals;
  env: Environment;
}

export function createBriefing(deps: Deps): Briefing {
  const { db, events, workspaces, secrets, models, plugins, instructions, approvals, env } = deps;
  const web_search = environmentReader(env).text("MOLECULE_SEARCH_URL") !== null;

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
      const { folder, notes: skipped } = await plugins.agentFolder(row);
      const { config, notes } = readAgentConfig(folder);
      const model = await models.choose(row.id, config.model);
      const { id, name, role, tier, parent_id, runtime, effective_runtime } = await workspaces.ownView(row);
      const setup = {
        workspace: { id, name, role, tier, parent_id, runtime, effective_runtime },
        config,
        files: Object.fromEntries([...folder].map(([path, bytes]) => [path, bytes.toBase64()])),
        secrets: await secrets.values(row.id),
        model,
        instructions: await instructions.resolve(row.id),
        web_search,
      };
      return { setup, briefed: { modelNote: model.note, notes: [...notes, ...skipped] } };
    },

    async account(tx, row, { modelNote, notes }, report) {
      if (isExternal(row)) return;
      const assumed = chooseRuntime(row.runtime);
      const effective_runtime = report?.effective ?? row.effective_runtime;
      const isBuiltin = effective_runtime === BUILTIN;
      const runtime_note = [
        isBuiltin && !(report && assumed.provisional) && assumed.note,
        truncate(report?.notes.join(" ") ?? "", MAX_AGENT_NOTE),
        isBuiltin && modelNote,
        ...notes,
        row.launch_note,
      ]
        .filter(Boolean)
        .join(" ");
      if (effective_runtime === row.effective_runtime && runtime_note === row.runtime_note) return;
      const changes =
        effective_runtime === row.effective_runtime ? { runtime_note } : { effective_runtime, runtime_note };
      await workspaces.set(tx, row.id, changes);
      await events.emit(tx, "WORKSPACE_UPDATED", row.id, changes);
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
        approvals: await approvals.ofTask(target.id, task.id),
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
