import type { Assignment, CallName, CallParams, CallResults } from "../protocol/link.ts";
import type { ToolCall } from "../protocol/task.ts";
import type { Execution } from "./execution/execution.ts";
import type { Profile } from "./profile.ts";

/** What turns a task into an answer. The link, its faults and the time limit are not its concern. */
export interface Runtime {
  /** The names of the tools that it offers, for the card and `AGENTS.md`. */
  tools(profile: Profile, execution: Execution): string[];
  /** Sentences for `runtime_note`, such as why a tool is not offered. Asked after each setup and each task. */
  notes?(profile: Profile, execution: Execution): string[];
  /** The time limit of a task when `config.yaml` sets none. */
  defaultSeconds?: number;
  /** The message of a rejection becomes the task's error. */
  run(job: Job): Promise<Outcome>;
  /** Called when the agent stops, after its jobs were aborted. Its programs are stopped in any case. */
  settled?(): Promise<unknown>;
}

export interface Outcome {
  result: string;
  /** Comes back with this turn in later tasks of the conversation. */
  transcript?: unknown;
}

/** One task in progress. */
export interface Job {
  task: Assignment;
  /** As it stood when the task came. */
  profile: Profile;
  execution: Execution;
  /** Aborted when the task is cancelled or out of time, or the agent stops. */
  signal: AbortSignal;
  /** Outlasts a lost link. Rejects with the server's refusal, or on abort. */
  call<Name extends CallName>(name: Name, params: CallParams<Name>): Promise<CallResults[Name]>;
  /** Shows the answer so far, in place of whatever was shown before. */
  showText(text: string): void;
  showTool(call: ToolCall): void;
  /** False from the loss of the link until the server has delivered this task again. */
  isLinked(): boolean;
  untilLinked(): Promise<void>;
}
