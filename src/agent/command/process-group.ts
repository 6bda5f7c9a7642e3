import { errorCode } from "../../infra/errors.ts";
import { tailOf } from "../../infra/launchers/console-file.ts";

const MIB = 2 ** 20;
/** However it is escaped, this much fits in a link frame. */
const MAX_OUTPUT_BYTES = 2 * MIB;
const MAX_ERROR_OUTPUT_BYTES = 64 * MIB;
const KEPT_ERROR_BYTES = 16_384;
const STOP_GRACE_MS = 2000;
/** How long output may go on after the program has ended, from children that it left behind. */
const DRAIN_MS = 1000;

export interface Invocation {
  argv: string[];
  cwd: string;
  env: Record<string, string | undefined>;
  input: string;
  signal: AbortSignal;
  /** Gets all of standard output so far. */
  onOutput(text: string): void;
}

export interface Ending {
  /** In words such as "exit status 1"; null for success. */
  failure: string | null;
  output: string;
  /** The end of standard error. */
  errors: string;
}

/** Runs a program in a process group of its own, and settles only when that whole group has been killed. */
export async function runGroup({ argv, cwd, env, input, signal, onOutput }: Invocation): Promise<Ending> {
  signal.throwIfAborted();
  const child = spawn(argv, cwd, env, input);
  // However this process dies, the pipe closes, and the group goes with it.
  const watchdog = Bun.spawn(["/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"', String(child.pid)], {
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  const halt = Promise.withResolvers<void>();
  const over = new AbortController();
  const decoder = new TextDecoder();
  let flooded: Error | undefined;
  let output = "";
  let errors = Buffer.alloc(0);

  function read(stream: ReadableStream<Uint8Array>, name: string, limit: number, take: (chunk: Uint8Array) => void) {
    let size = 0;
    function write(chunk: Uint8Array): void {
      size += chunk.length;
      if (size > limit) {
        flooded ??= new Error(`the command was stopped: it wrote more than ${limit / MIB} MiB to ${name}`);
        halt.resolve();
        throw flooded;
      }
      take(chunk);
    }
    return stream.pipeTo(new WritableStream({ write }), { signal: over.signal }).catch(() => {});
  }

  const drained = Promise.all([
    read(child.stdout, "standard output", MAX_OUTPUT_BYTES, (chunk) => {
      output += decoder.decode(chunk, { stream: true });
      onOutput(output);
    }),
    read(child.stderr, "standard error", MAX_ERROR_OUTPUT_BYTES, (chunk) => {
      errors = Buffer.concat([errors, chunk]).subarray(-KEPT_ERROR_BYTES);
    }),
  ]);
  signal.addEventListener("abort", () => halt.resolve(), { signal: over.signal });

  await Promise.race([child.exited.then(() => within(DRAIN_MS, drained)), halt.promise]);
  if (killGroup(child.pid, "SIGTERM")) {
    await within(STOP_GRACE_MS, Promise.all([child.exited, drained]));
    killGroup(child.pid, "SIGKILL");
  }
  watchdog.kill("SIGKILL");
  over.abort();
  await child.exited;

  signal.throwIfAborted();
  if (flooded) throw flooded;
  const failure = child.signalCode ? `signal ${child.signalCode}` : `exit status ${child.exitCode}`;
  return {
    failure: child.exitCode === 0 ? null : failure,
    output: output + decoder.decode(),
    errors: tailOf(errors, KEPT_ERROR_BYTES),
  };
}

function spawn(argv: string[], cwd: string, env: Invocation["env"], input: string) {
  try {
    return Bun.spawn(argv, { cwd, env, stdin: Buffer.from(input), stdout: "pipe", stderr: "pipe", detached: true });
  } catch (error) {
    const code = errorCode(error);
    const causes: Record<string, string> = {
      E2BIG: "the workspace's secrets are too large for an environment",
      ENOENT: "the program, or the folder in which it runs, does not exist",
    };
    throw new Error(`the command could not be started: ${causes[code] ?? code}`, { cause: error });
  }
}

/** False when nothing was left of it. */
function killGroup(leader: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(-leader, signal);
  } catch {
    return false;
  }
}

async function within(ms: number, work: Promise<unknown>): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, ms);
  await Promise.race([work, promise]);
  clearTimeout(timer);
}
