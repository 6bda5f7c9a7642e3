import type { Tx } from "../../infra/database/database.ts";
import { Refusal } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import { pathInConfigs } from "../../infra/paths.ts";
import { CONFIG_FILE } from "../../protocol/config-folder.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import { textLetter } from "../delivery/envelope.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Models } from "../models/models.ts";
import { text } from "../workspaces/config-values.ts";
import { readAgentConfig, readConfigKeys } from "../workspaces/config-yaml.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN } from "../workspaces/runtimes.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { openTasks } from "./scheduler.ts";

const TICK_MS = 2000;
const DEFAULT_SECONDS = 600;
const MIN_SECONDS = 10;

interface Idler {
  prompt: string;
  seconds: number;
  model: string;
  /** It cannot be due before this. */
  lookAt: number;
}

export type IdleDeps = Pick<Base, "db" | "clock" | "loops" | "log" | "cluster"> & {
  events: Events;
  workspaces: Workspaces;
  models: Models;
  budgets: Budgets;
  tasks: Tasks;
};

/** Sends a linked agent its idle prompt after each interval without a task. Its config is read only when it changes. */
export function sendIdlePrompts(deps: IdleDeps): void {
  const { db, clock, loops, log, cluster, events, workspaces, models, budgets, tasks } = deps;
  const idlers = new Map<string, Idler>();
  const unread = new Set<string>();
  let booted = false;

  events.everywhere(["WORKSPACE_ONLINE", "WORKSPACE_UPDATED"], ({ event, workspace_id, payload }) => {
    if (workspace_id && (event === "WORKSPACE_ONLINE" || "config_version" in payload)) unread.add(workspace_id);
  });

  async function readAllSoon(): Promise<void> {
    for (const row of await workspaces.all()) if (isListening(row)) unread.add(row.id);
  }

  cluster.onGap(readAllSoon);

  loops.onLeader("idle-prompts", TICK_MS, async () => {
    if (!booted) await readAllSoon();
    booted = true;
    for (const id of [...unread]) {
      unread.delete(id);
      await read(id).catch((error: unknown) => {
        if (error instanceof Refusal)
          return log.warn("no idle prompt is sent", { workspace: id, cause: error.message });
        unread.add(id);
        throw error;
      });
    }
    for (const [id, idler] of idlers) if (idler.lookAt <= clock.now()) await look(id, idler);
  });

  async function read(id: string): Promise<void> {
    idlers.delete(id);
    if (!isListening(await workspaces.find(id))) return;
    const folder = await workspaces.folders.pick(id, [CONFIG_FILE]);
    const { idle_prompt, idle_prompt_file, idle_interval_seconds } = readConfigKeys(folder);
    const prompt = text(idle_prompt) || (await fileText(id, text(idle_prompt_file)));
    if (prompt === "") return;
    const stated = Number(text(idle_interval_seconds));
    const seconds = stated > 0 ? Math.max(stated, MIN_SECONDS) : DEFAULT_SECONDS;
    idlers.set(id, { prompt, seconds, model: readAgentConfig(folder).config.model, lookAt: 0 });
  }

  async function fileText(id: string, path: string): Promise<string> {
    if (path === "") return "";
    const bytes = (await workspaces.folders.pick(id, [pathInConfigs(path)])).values().next().value;
    if (!bytes) throw new Refusal(404, `idle_prompt_file names ${path}, which is not in the config folder`);
    return decodeText(bytes, path).trim();
  }

  /** Without a model or a budget the task could only fail, so the interval passes in silence. */
  async function look(id: string, idler: Idler): Promise<void> {
    idler.lookAt = clock.now() + idler.seconds * 1000;
    const row = await workspaces.find(id);
    if (!isListening(row)) return void idlers.delete(id);
    const hasModel = (await models.choose(id, idler.model)).model !== null;
    if ((!hasModel && row.effective_runtime === BUILTIN) || (await budgets.whyStopped(id))) return;
    await db.write((tx) => sendIfIdle(tx, id, idler, hasModel));
  }

  async function sendIfIdle(tx: Tx, id: string, idler: Idler, hasModel: boolean): Promise<void> {
    const row = await workspaces.find(id, tx.sql);
    if (!isListening(row) || (await openTasks(tx.sql, row)) > 0) return;
    const received = tx.sql
      .selectFrom("tasks")
      .select(["finished_at", "state", "message_id"])
      .where("target_id", "=", id);
    const last = await received.orderBy("seq", "desc").limit(1).executeTakeFirst();
    // Another runtime may bring a model of its own, which only a try can show.
    if (!hasModel && last?.state === "failed" && last.message_id.startsWith("idle-")) return;
    const quietSince = Math.max(Date.parse(row.status_since), Date.parse(last?.finished_at ?? row.status_since));
    const dueAt = quietSince + idler.seconds * 1000;
    if (dueAt > clock.now()) {
      idler.lookAt = dueAt;
      return;
    }
    const messageId = `idle-${crypto.randomUUID()}`;
    const letter = textLetter(idler.prompt, { messageId, contextId: messageId });
    const timeoutSeconds = Math.min(Math.max(idler.seconds, 60), 300);
    await tasks.admit(tx, { ...letter, source: id, targetId: id, parentId: null, timeoutSeconds });
  }
}

function isListening(row: WorkspaceRow | undefined): row is WorkspaceRow {
  return row?.delivery_mode === "link" && isServing(row.status);
}
