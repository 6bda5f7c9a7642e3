import { diskFiles } from "../infra/launchers/disk-files.ts";
import type { Log } from "../infra/log.ts";
import type { Part } from "../protocol/a2a.ts";
import type { AgentFrame, ServerFrame, Setup } from "../protocol/link.ts";
import { messageOf } from "../protocol/values.ts";
import { createBuiltinRuntime } from "./builtin/runtime.ts";
import { agentCard, writeAgentsFile } from "./card.ts";
import type { ChooseCommand } from "./command/runtime.ts";
import { connect, LINK_TIMING, type LinkTiming } from "./link/connection.ts";
import { type Services, serve } from "./link/requests.ts";
import { type Profile, readProfile } from "./profile.ts";
import { createWork } from "./work.ts";
import { openWorkingFolder } from "./working-folder.ts";

export interface AgentSettings {
  serverUrl: string;
  workspaceId: string;
  token: string;
  /** What the model sees as `/workspace`. */
  dir: string;
  /** Without it, the built-in runtime serves. */
  command?: ChooseCommand;
  /** Lets the server read `dir`. */
  shareFiles?: boolean;
  signal: AbortSignal;
  log: Log;
  timing?: LinkTiming;
}

/** Serves one workspace until `signal` aborts. Rejects when the server turns the agent away for good. */
export async function runAgent(settings: AgentSettings): Promise<void> {
  const { serverUrl, workspaceId, token, dir, command, shareFiles, signal, log, timing = LINK_TIMING } = settings;
  const address = `${serverUrl}/workspaces/${workspaceId}`;
  const folder = openWorkingFolder(dir);
  const runtime = command
    ? (await import("./command/runtime.ts")).createCommandRuntime(command, { serverUrl, token, dir })
    : createBuiltinRuntime({ address, token, folder });
  const services: Services = shareFiles ? diskFiles({ "/workspace": dir }) : {};
  const ended = Promise.withResolvers<void>();
  const startedAt = performance.now();
  let profile: Profile | undefined;
  let online = false;

  const send = (frame: AgentFrame): void => connection.send(frame);
  const work = createWork({ runtime, log, send, receiveFiles, onChange: heartbeat });
  const connection = connect({ address, token, timing, log, onFrame, onDrop, onRefusal: ended.reject });

  async function receiveFiles(parts: Part[], stop: AbortSignal): Promise<Part[]> {
    return (await import("./chat-files/receive.ts")).receiveFiles(parts, { address, token, workspaceId, folder }, stop);
  }

  function heartbeat(): void {
    if (!online) return;
    const summaries = work.summaries();
    send({
      type: "heartbeat",
      active_tasks: summaries.length,
      uptime_seconds: Math.floor((performance.now() - startedAt) / 1000),
      current_task: summaries[0] ?? "",
    });
  }

  function applySetup(setup: Setup): void {
    profile = readProfile(setup);
    for (const warning of profile.warnings) log.warn("problem in the config folder", { warning });
    const card = agentCard(profile, `${address}/a2a`);
    try {
      writeAgentsFile(folder, profile, card.url, runtime.tools);
    } catch (error) {
      log.warn("could not write AGENTS.md", { cause: messageOf(error) });
    }
    if (online) {
      send({ type: "card", card });
      return;
    }
    online = true;
    send({ type: "ready", card, running: work.held(), offers: shareFiles ? ["files"] : [] });
    heartbeat();
    log.info("online", { workspace: profile.workspace.name });
  }

  function onFrame(frame: ServerFrame): void {
    if (frame.type === "setup") applySetup(frame);
    else if (frame.type === "task" && profile) work.take(frame.task, profile);
    else if (frame.type === "release") work.release(frame.task_id);
    else if (frame.type === "reply" || frame.type === "refusal") work.answer(frame);
    else if (frame.type === "request") void serve(frame, services).then(send);
  }

  function onDrop(): void {
    online = false;
    work.suspend();
  }

  const pulse = setInterval(heartbeat, timing.heartbeatMs);
  signal.addEventListener("abort", () => ended.resolve());
  try {
    if (!signal.aborted) await ended.promise;
  } finally {
    clearInterval(pulse);
    // Closed first: unfinished tasks must be delivered again, not reported as failed.
    connection.close();
    for (const taskId of work.held()) work.release(taskId);
    await runtime.settled?.();
  }
}
