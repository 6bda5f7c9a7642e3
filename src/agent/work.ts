import type { Log } from "../infra/log.ts";
import { type Part, textOf } from "../protocol/a2a.ts";
import type { AgentFrame, Assignment } from "../protocol/link.ts";
import { messageOf, truncate } from "../protocol/values.ts";
import { startDeadline } from "./deadline.ts";
import type { Execution } from "./execution/execution.ts";
import { type Answer, createTaskLine, type TaskLine } from "./link/task-line.ts";
import type { Profile } from "./profile.ts";
import type { Job, Outcome, Runtime } from "./runtime.ts";

const MAX_ERROR_LENGTH = 4000;

/** The tasks in hand. Each is kept, with its result once it has one, until the server releases it. */
export interface Work {
  /** Starts a new task, or carries on with one that is delivered again. */
  take(task: Assignment, profile: Profile, runtime: Runtime): void;
  release(taskId: string): void;
  answer(frame: Answer): void;
  /** The link is lost. */
  suspend(): void;
  held(): string[];
  /** A line about each unfinished task, oldest first. */
  summaries(): string[];
}

interface WorkOptions {
  execution: Execution;
  log: Log;
  send(frame: AgentFrame): void;
  /** Brings a message's files to this machine. */
  receiveFiles(parts: Part[], signal: AbortSignal): Promise<Part[]>;
  /** A task has started or ended. */
  onChange(): void;
}

export function createWork({ execution, log, send, receiveFiles, onChange }: WorkOptions): Work {
  const held = new Map<string, { line: TaskLine; stop: AbortController }>();
  const unfinished = new Map<string, string>();
  let lastCallId = 0;

  async function run(job: Job, runtime: Runtime): Promise<Outcome> {
    const { task, signal } = job;
    if (!task.message.parts.some(({ file }) => file)) return runtime.run(job);
    const parts = await receiveFiles(task.message.parts, signal);
    signal.throwIfAborted();
    return runtime.run({ ...job, task: { ...task, message: { ...task.message, parts } } });
  }

  async function start(task: Assignment, profile: Profile, runtime: Runtime): Promise<void> {
    const stop = new AbortController();
    const { signal } = stop;
    const line = createTaskLine({ taskId: task.id, signal, send, nextCallId: () => ++lastCallId });
    held.set(task.id, { line, stop });
    unfinished.set(task.id, truncate(textOf(task.message.parts).trim(), 200).replace(/\s+/g, " "));
    log.info("task started", { task: task.id, from: task.sender.name || task.sender.id });
    onChange();

    const { max_task_duration_seconds: limit, timeout } = profile.config;
    const deadline = startDeadline(limit ?? (timeout === 0 ? undefined : runtime.defaultSeconds), stop);
    const call: Job["call"] = (name, params) =>
      name === "approval" ? deadline.pausedFor(line.call(name, params)) : line.call(name, params);
    try {
      const outcome = await Promise.race([
        rejectionOn(signal),
        run({ ...line, call, task, profile, execution, signal }, runtime),
      ]);
      line.finish({ type: "done", task_id: task.id, ...outcome });
      log.info("task completed", { task: task.id });
    } catch (failure) {
      const error = truncate(messageOf(signal.aborted ? signal.reason : failure), MAX_ERROR_LENGTH);
      if (held.get(task.id)?.line === line) line.finish({ type: "failed", task_id: task.id, error });
      log.warn("task ended without an answer", { task: task.id, error });
    }
    deadline.cancel();
    if (held.get(task.id)?.line === line && unfinished.delete(task.id)) onChange();
  }

  return {
    take(task, profile, runtime) {
      const known = held.get(task.id);
      if (known) known.line.resume();
      else void start(task, profile, runtime);
    },
    release(taskId) {
      held.get(taskId)?.stop.abort(new Error("the task was stopped"));
      held.delete(taskId);
      if (unfinished.delete(taskId)) onChange();
    },
    answer(frame) {
      for (const { line } of held.values()) line.answer(frame);
    },
    suspend() {
      for (const { line } of held.values()) line.suspend();
    },
    held: () => [...held.keys()],
    summaries: () => [...unfinished.values()],
  };
}

function rejectionOn(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));
}
