import type { Assignment } from "../../protocol/link.ts";
import type { Profile } from "../profile.ts";
import type { Child, PipedChild } from "./child.ts";
import type { Ending, RunOptions } from "./run.ts";
import type { Site } from "./site.ts";

export const DEFAULT_MAX_PROCESSES = 512;

/** Something to run in the working folder, with the workspace's variables, secrets and config folder. */
export interface Program {
  /** An item that starts with `/workspace/` or `/configs/` names that file, wherever the folder really is. */
  argv: string[];
  profile: Profile;
  /** Sets `MOLECULE_TASK_ID`, `MOLECULE_CONTEXT_ID` and `MOLECULE_SENDER`. */
  task?: Assignment;
  /** Wins over every other variable. */
  env?: Record<string, string>;
}

/**
 * The one way in which an agent runs a program. However a program ends, all that it started is stopped with it.
 * Each way to start one rejects with `unavailable()`, or when the program is not installed.
 */
export interface Execution {
  /** Why nothing may run here, with the choices that would allow it; undefined when programs can run. */
  unavailable(): string | undefined;
  /** Whether a program of this name is installed where programs run. */
  has(name: string): boolean;
  /** The working folder, as programs see it. */
  dir: string;
  /** Runs it to its end. A limit or a bad exit status is a `failure`; an abort rejects. */
  run(program: Program & RunOptions): Promise<Ending>;
  /** Starts one that lives on, with pipes. */
  start(program: Program): Promise<PipedChild>;
  startOn(terminal: Bun.TerminalOptions, program: Program): Promise<Child>;
  /** Stops every program, and resolves once they are gone. */
  close(): Promise<void>;
}

export interface Surroundings {
  serverUrl: string;
  token: string;
  maxProcesses: number;
}

export function createExecution(site: Site, surroundings: Surroundings): Execution {
  const children = new Set<Promise<Child>>();

  function launch(program: Program, terminal?: Bun.TerminalOptions): Promise<PipedChild> {
    const reason = site.unavailable();
    if (reason) return Promise.reject(new Error(reason));
    const starting = import("./launch.ts").then(({ launch }) => launch(program, site, surroundings, terminal));
    const forget = (): boolean => children.delete(starting);
    children.add(starting);
    starting.then(({ ended }) => ended).then(forget, forget);
    return starting;
  }

  return {
    dir: site.dir,
    unavailable: site.unavailable,
    has: (name) => !site.unavailable() && site.has(name),
    async run(program) {
      const { runToEnd } = await import("./run.ts");
      program.signal.throwIfAborted();
      return runToEnd(await launch(program), program);
    },
    start: (program) => launch(program),
    startOn: (terminal, program) => launch(program, terminal),
    async close() {
      await Promise.allSettled([...children].map(async (child) => (await child).stop()));
    },
  };
}
