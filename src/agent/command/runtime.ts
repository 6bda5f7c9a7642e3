import { tailOf } from "../../infra/launchers/console-file.ts";
import type { Execution } from "../execution/execution.ts";
import { messageText } from "../message.ts";
import type { Profile } from "../profile.ts";
import type { Runtime } from "../runtime.ts";

const SHOWN_ERROR_BYTES = 2000;
export const PROGRAM_SECONDS = 3600;

/** What to run, and where. `argv` is asked for each task, so that it can follow the config folder. */
export interface Command {
  execution: Execution;
  argv(profile: Profile): string[];
}

/** Runs a program once for each task: the message on standard input, the answer from standard output. */
export function createCommandRuntime({ execution, argv }: Command): Runtime {
  return {
    tools: () => [],
    defaultSeconds: PROGRAM_SECONDS,
    async run({ profile, task, signal, showText }) {
      const text = messageText(task.message.parts, execution.dir);
      // Without the line end, a shell's `read` fails on the last line.
      const input = text.endsWith("\n") ? text : `${text}\n`;
      const ending = await execution.run({ argv: argv(profile), profile, task, input, signal, onOutput: showText });
      if (ending.failure === null) return { result: ending.output.trimEnd() };
      throw new Error(withErrors(`the command ${ending.failure}`, ending.errors));
    },
  };
}

/** A failure, followed by the end of what the program wrote to standard error. */
export function withErrors(failure: string, errors: string): string {
  const told = tailOf(Buffer.from(errors.trim()), SHOWN_ERROR_BYTES);
  return told ? `${failure}: ${told}` : failure;
}
