import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode } from "../../infra/errors.ts";
import { tailOf } from "../../infra/launchers/console-file.ts";
import { MIB } from "../../protocol/sizes.ts";
import { trackTree } from "./process-tree.ts";
import type { Invocation } from "./site.ts";

const MAX_ERROR_MIB = 64;
const KEPT_ERROR_BYTES = 16_384;
const COUNT_EVERY_MS = 200;
const STOP_GRACE_MS = 2000;
/** How long output may go on after the program has ended, from children that it left behind. */
export const DRAIN_MS = 1000;

export interface Child {
  /**
   * Resolves once its whole tree is gone: to null for success, else to words that follow its name, such as
   * "ended with exit status 1" or "was stopped: …".
   */
  ended: Promise<string | null>;
  /** Gives `ended`. `cause` completes "was stopped: ". */
  stop(cause?: string): Promise<string | null>;
  /** Set if it was started on one. */
  terminal?: Bun.Terminal;
}

export interface PipedChild extends Child {
  /** What is written after its end is dropped. */
  stdin: WritableStream<Uint8Array>;
  stdout: ReadableStream<Uint8Array>;
  /** The end of standard error so far, with secrets hidden. */
  errors(): string;
}

interface ChildOptions {
  maxProcesses: number;
  terminal?: Bun.TerminalOptions;
  /** Runs before `ended` resolves. */
  afterwards(): Promise<void>;
}

/** Starts a program in a session of its own. */
export function spawnChild(invocation: Invocation, { maxProcesses, terminal, afterwards }: ChildOptions): PipedChild {
  const child = spawn(invocation, terminal);
  const tree = trackTree(child.pid);
  // However this process dies, the pipe closes, and the group goes with it.
  const watchdog = Bun.spawn(["/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"', String(child.pid)], {
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  const halt = Promise.withResolvers<void>();
  let stoppedFor: string | undefined;
  let errors = Buffer.alloc(0);
  let errorBytes = 0;

  function stop(cause?: string): Promise<string | null> {
    stoppedFor ??= cause;
    halt.resolve();
    return ended;
  }

  const counting = setInterval(() => {
    if (tree.count() <= maxProcesses) return;
    void stop(`it had more than ${maxProcesses} processes at once`);
    tree.signal("SIGKILL");
  }, COUNT_EVERY_MS);

  async function keepErrors(): Promise<void> {
    for await (const chunk of child.stderr ?? []) {
      errors = Buffer.concat([errors, chunk]).subarray(-KEPT_ERROR_BYTES);
      errorBytes += chunk.length;
      if (errorBytes > MAX_ERROR_MIB * MIB)
        return void stop(`it wrote more than ${MAX_ERROR_MIB} MiB to standard error`);
    }
  }

  async function end(): Promise<string | null> {
    const drained = keepErrors().catch(() => {});
    await Promise.race([child.exited.then(() => within(DRAIN_MS, drained)), halt.promise]);
    // An interactive shell ignores SIGTERM.
    if (tree.signal(terminal ? "SIGHUP" : "SIGTERM")) {
      await within(STOP_GRACE_MS, Promise.all([child.exited, drained]));
      tree.signal("SIGKILL");
    }
    clearInterval(counting);
    watchdog.kill("SIGKILL");
    await child.exited;
    await afterwards();
    if (stoppedFor) return `was stopped: ${stoppedFor}`;
    if (child.exitCode === 0) return null;
    return `ended with ${child.signalCode ? `signal ${child.signalCode}` : `exit status ${child.exitCode}`}`;
  }

  const ended = end();
  return {
    ended,
    stop,
    terminal: child.terminal,
    stdout: child.stdout,
    errors: () => tailOf(errors, KEPT_ERROR_BYTES),
    stdin: new WritableStream({
      write: (chunk) => ignoringFaults(() => Promise.all([child.stdin.write(chunk), child.stdin.flush()])),
      close: () => ignoringFaults(() => child.stdin.end()),
    }),
  };
}

function spawn({ argv, cwd, env, handover }: Invocation, terminal?: Bun.TerminalOptions) {
  const extra = handover === undefined ? [] : [namelessFile(handover)];
  try {
    return Bun.spawn(argv, { cwd, env, terminal, stdio: ["pipe", "pipe", "pipe", ...extra], detached: true });
  } catch (error) {
    const code = errorCode(error);
    const causes: Record<string, string> = {
      E2BIG: "its arguments or the workspace's secrets are too large",
      ENOENT: "the program, or the folder in which it runs, does not exist",
      EACCES: "the program is not executable",
      ERR_INVALID_ARG_VALUE: "an argument holds a NUL character",
    };
    throw new Error(`the command could not be started: ${causes[code] ?? code}`, { cause: error });
  } finally {
    for (const descriptor of extra) closeSync(descriptor);
  }
}

function namelessFile(content: string): number {
  const path = join(tmpdir(), `molecule-${crypto.randomUUID()}`);
  try {
    writeFileSync(path, content, { flag: "wx", mode: 0o600 });
    return openSync(path, "r");
  } finally {
    rmSync(path, { force: true });
  }
}

/** A program need not read its input. */
async function ignoringFaults(write: () => unknown): Promise<void> {
  await Promise.try(write).catch(() => {});
}

export async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, ms);
  await Promise.race([work, promise]);
  clearTimeout(timer);
}
