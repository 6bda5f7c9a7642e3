import { diskFiles } from "../infra/launchers/disk-files.ts";
import type { Log } from "../infra/log.ts";
import type { Part } from "../protocol/a2a.ts";
import type { AgentFrame, RequestParams, ServerFrame, Setup } from "../protocol/link.ts";
import { messageOf } from "../protocol/values.ts";
import { agentCard, writeAgentsFile } from "./card.ts";
import { type Choice, chooseRuntime, programChoice } from "./choice.ts";
import { copyConfigs } from "./execution/config-copy.ts";
import { createExecution, DEFAULT_MAX_PROCESSES, type Execution } from "./execution/execution.ts";
import { closedSite, NOT_ALLOWED, type Site } from "./execution/site.ts";
import { connect, LINK_TIMING, type LinkTiming } from "./link/connection.ts";
import { type Services, serve } from "./link/requests.ts";
import { type Profile, readProfile } from "./profile.ts";
import type { Terminals } from "./terminal/terminals.ts";
import { createWork } from "./work.ts";
import { openWorkingFolder } from "./working-folder.ts";

export interface AgentSettings {
  serverUrl: string;
  workspaceId: string;
  token: string;
  /** What the model sees as `/workspace`. */
  dir: string;
  /** Where the workspace's own code runs. Without it, none does. */
  site?: Site;
  /** A shell line from this machine's owner, which serves whatever the workspace's runtime is. */
  own?: { runtime: "command" | "acp"; line: string; site: Site };
  /** Where the server may open shells. Without it, it may not. */
  terminalSite?: Site;
  /** A folder of its own in which to keep a copy of the config folder, for programs that look for it by name. */
  configMirror?: string;
  maxProcesses?: number;
  /** Lets the server read `dir`. */
  shareFiles?: boolean;
  signal: AbortSignal;
  log: Log;
  timing?: LinkTiming;
}

/** Serves one workspace until `signal` aborts. Rejects when the server turns the agent away for good. */
export async function runAgent(settings: AgentSettings): Promise<void> {
  const {
    serverUrl,
    workspaceId,
    token,
    dir,
    own,
    shareFiles,
    terminalSite,
    signal,
    log,
    timing = LINK_TIMING,
  } = settings;
  const address = `${serverUrl}/workspaces/${workspaceId}`;
  const folder = openWorkingFolder(dir);
  const executions: Execution[] = [];
  const executionOn = (site: Site): Execution => {
    const made = createExecution(site, {
      serverUrl,
      token,
      maxProcesses: settings.maxProcesses ?? DEFAULT_MAX_PROCESSES,
    });
    executions.push(made);
    return made;
  };
  const execution = executionOn(settings.site ?? closedSite(dir, NOT_ALLOWED));
  const services: Services = {
    ...(shareFiles && diskFiles({ "/workspace": dir })),
    open_terminal: terminalSite && ((params) => openTerminal(params, terminalSite)),
  };
  const offers = [...(shareFiles ? ["files"] : []), ...(terminalSite ? ["terminal"] : [])];
  const ended = Promise.withResolvers<void>();
  const startedAt = performance.now();
  let profile: Profile | undefined;
  let serving: Choice | undefined;
  let terminals: Terminals | undefined;
  let lastReport = "";
  let mirrored: number | bigint | undefined;
  let online = false;

  const send = (frame: AgentFrame): void => connection.send(frame);
  const work = createWork({ execution, log, send, receiveFiles, onChange });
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

  function report(): void {
    if (!serving || !profile) return;
    const { effective, note, runtime } = serving;
    const notes = [...(note ? [note] : []), ...(runtime.notes?.(profile, execution) ?? [])];
    if (!online || notes.join() !== lastReport) send({ type: "runtime", effective, notes });
    lastReport = notes.join();
  }

  function onChange(): void {
    if (online) report();
    heartbeat();
  }

  function choose(setup: Setup): Choice {
    const server = { address, token };
    return own
      ? programChoice(
          own.runtime,
          { execution: executionOn(own.site), argv: () => ["/bin/sh", "-c", own.line] },
          server,
        )
      : chooseRuntime(setup, execution, { ...server, folder });
  }

  async function openTerminal(params: RequestParams["open_terminal"], site: Site): Promise<null> {
    const { createTerminals } = await import("./terminal/terminals.ts");
    if (!profile || !online) throw new Error("the agent's link closed");
    terminals ??= createTerminals(executionOn(site), send);
    return terminals.open(params, profile);
  }

  function mirror({ files }: Profile): void {
    if (!settings.configMirror) return;
    const digest = Bun.hash([...files].join());
    try {
      if (digest !== mirrored) copyConfigs(files, settings.configMirror);
    } catch (error) {
      log.warn("programs find the config folder only at $WORKSPACE_CONFIG_PATH", { cause: messageOf(error) });
    }
    mirrored = digest;
  }

  function applySetup(setup: Setup): void {
    try {
      // A change of runtime applies at the next start.
      serving ??= choose(setup);
    } catch (error) {
      log.error("this workspace cannot run here", { cause: messageOf(error) });
      send({ type: "unable", error: messageOf(error) });
      return;
    }
    const { effective, runtime } = serving;
    profile = readProfile({ ...setup, workspace: { ...setup.workspace, effective_runtime: effective } });
    mirror(profile);
    report();
    for (const warning of profile.warnings) log.warn("problem in the config folder", { warning });
    const card = agentCard(profile, `${address}/a2a`);
    try {
      writeAgentsFile(folder, profile, card.url, runtime.tools(profile, execution));
    } catch (error) {
      log.warn("could not write AGENTS.md", { cause: messageOf(error) });
    }
    if (online) {
      send({ type: "card", card });
      return;
    }
    online = true;
    send({ type: "ready", card, running: work.held(), offers });
    heartbeat();
    log.info("online", { workspace: profile.workspace.name });
  }

  function onFrame(frame: ServerFrame): void {
    if (frame.type === "setup") applySetup(frame);
    else if (frame.type === "task" && profile && serving) work.take(frame.task, profile, serving.runtime);
    else if (frame.type === "release") work.release(frame.task_id);
    else if (frame.type === "reply" || frame.type === "refusal") work.answer(frame);
    else if (frame.type === "terminal") terminals?.receive(frame);
    else if (frame.type === "request") void serve(frame, services).then(send);
  }

  function onDrop(): void {
    online = false;
    work.suspend();
    terminals?.closeAll();
  }

  const pulse = setInterval(onChange, timing.heartbeatMs);
  signal.addEventListener("abort", () => ended.resolve());
  try {
    if (!signal.aborted) await ended.promise;
  } finally {
    clearInterval(pulse);
    // Closed first: unfinished tasks must be delivered again, not reported as failed.
    connection.close();
    for (const taskId of work.held()) work.release(taskId);
    await serving?.runtime.settled?.();
    await Promise.all(executions.map(({ close }) => close()));
  }
}
