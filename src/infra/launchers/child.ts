import type { Environment } from "../environment.ts";
import { copyToConsole } from "./console-file.ts";

export interface Child {
  /** How it ended, in words such as "exit status 1". */
  ended: Promise<string>;
  /** Asks it to end, and kills it after `graceMs`. */
  stop(graceMs: number): Promise<void>;
}

/** Starts this program with `--supervised`. Nothing is inherited: the parent's environment holds its credentials. */
export function spawnSupervised(command: string[], options: { cwd: string; env: Environment; console: string }): Child {
  const process = Bun.spawn([...command, "--supervised"], {
    cwd: options.cwd,
    env: options.env,
    // Never written to. However the parent dies, the pipe closes, and a supervised child exits at that.
    stdin: "pipe",
    stdout: "pipe",
    stderr: "pipe",
    // Ctrl-C in the parent's terminal must not look like every child crashing at once.
    detached: true,
  });
  const copied = Promise.all([process.stdout, process.stderr].map((stream) => copyToConsole(stream, options.console)));
  const ended = process.exited.then(async () => {
    // A grandchild may hold the pipes open.
    await Promise.race([copied, Bun.sleep(200)]);
    return process.signalCode ? `signal ${process.signalCode}` : `exit status ${process.exitCode}`;
  });
  return {
    ended,
    async stop(graceMs) {
      process.kill("SIGTERM");
      const force = setTimeout(() => process.kill("SIGKILL"), graceMs);
      await ended;
      clearTimeout(force);
    },
  };
}
