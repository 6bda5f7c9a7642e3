import { timestamp } from "../../infra/clock.ts";
import { Refusal } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import { textLetter } from "../delivery/envelope.ts";
import { RESTART_SENDER } from "../delivery/row.ts";
import type { Tasks } from "../delivery/tasks.ts";
import type { Events } from "../events/events.ts";
import type { Models } from "../models/models.ts";
import type { Secrets } from "../secrets/secrets.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { isServing } from "../workspaces/status.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { isImage } from "./image-runtime.ts";

const INITIAL_DONE = ".initial_prompt_done";
const RESTART_NOTICE_MS = 30_000;

/** The messages that an agent gets on coming online: its initial prompt, once ever, and word of a restart. */
export interface Greetings {
  expectRestart(row: WorkspaceRow): void;
}

type Deps = Pick<Base, "db" | "clock" | "log" | "alarms"> & {
  events: Events;
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  tasks: Tasks;
};

export function createGreetings({
  db,
  clock,
  log,
  alarms,
  events,
  workspaces,
  secrets,
  models,
  tasks,
}: Deps): Greetings {
  const restarts = new Map<string, { at: string; lastHeartbeat: string | null }>();
  /** Online, with an initial prompt that waits for a model to be connected. */
  const deferred = new Set<string>();

  events.on(["WORKSPACE_ONLINE"], ({ workspace_id }) => greetSoon(workspace_id ?? ""));
  events.elsewhere(["WORKSPACE_ONLINE"], ({ workspace_id: id }) => id && restarts.has(id) && greetSoon(id));
  events.everywhere(["SETTINGS_UPDATED", "WORKSPACE_UPDATED"], ({ workspace_id }) => {
    for (const id of [...deferred]) if (workspace_id === null || workspace_id === id) greetSoon(id);
  });

  function greetSoon(id: string): void {
    greet(id).catch((error: unknown) => {
      const cause = error instanceof Refusal ? error.message : error;
      log.warn("an agent did not get its first message", { workspace: id, cause });
    });
  }

  async function greet(id: string): Promise<void> {
    const expected = restarts.get(id);
    restarts.delete(id);
    deferred.delete(id);
    const row = await workspaces.find(id);
    if (!row || !isServing(row.status)) return;
    // A command remembers nothing between tasks, and would take the notice for work.
    const restart = row.effective_runtime === "command" ? undefined : expected;
    if (row.delivery_mode === "link" && !isImage(row)) {
      const folder = await workspaces.folders.read(id);
      const { initial_prompt, model } = readAgentConfig(folder).config;
      const due = initial_prompt !== "" && !folder.has(INITIAL_DONE);
      if (!due && !restart) return;
      // Listed before the look, so that a model connected during it is not missed.
      if (due) deferred.add(id);
      if (row.effective_runtime !== "command" && !(await models.choose(id, model)).model) return;
      deferred.delete(id);
      if (due) await sendInitialPrompt(id, initial_prompt);
    }
    if (restart) await sendRestartNotice(id, restart.at, restart.lastHeartbeat);
  }

  /** The marker and the task are one write, so that the prompt is neither lost nor repeated. */
  const sendInitialPrompt = (id: string, prompt: string): Promise<void> =>
    db.write(async (tx) => {
      if ((await workspaces.folders.pick(id, [INITIAL_DONE], tx.sql)).size > 0) return;
      await workspaces.folders.fill(tx, id, new Map([[INITIAL_DONE, Buffer.from(timestamp(clock))]]));
      const letter = textLetter(prompt, { messageId: `initial-${crypto.randomUUID()}` });
      await tasks.admit(tx, { ...letter, source: id, targetId: id, parentId: null });
    });

  async function sendRestartNotice(id: string, at: string, lastHeartbeat: string | null): Promise<void> {
    const names = (await secrets.list(id)).map(({ key }) => key);
    const text = [
      `This workspace was restarted at ${at}. Its last heartbeat before that: ${lastHeartbeat ?? "none"}.`,
      `The secrets it has, by name: ${names.join(", ") || "none"}.`,
      "This is only a notice; it asks for no action.",
    ].join("\n");
    const metadata = { source: "platform", kind: "restart_context", layer: 1, restart_context: true };
    await db.write((tx) =>
      tasks.admit(tx, { ...textLetter(text, { metadata }), source: RESTART_SENDER, targetId: id }),
    );
  }

  return {
    expectRestart({ id, last_heartbeat_at }) {
      const restart = { at: timestamp(clock), lastHeartbeat: last_heartbeat_at };
      restarts.set(id, restart);
      alarms.at(clock.now() + RESTART_NOTICE_MS, () => restarts.get(id) === restart && restarts.delete(id));
    },
  };
}
