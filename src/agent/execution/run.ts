import { MIB } from "../../protocol/sizes.ts";
import { DRAIN_MS, type PipedChild, within } from "./child.ts";

/** However it is escaped, this much fits in a link frame. */
const MAX_OUTPUT_BYTES = 2 * MIB;

export interface RunOptions {
  signal: AbortSignal;
  input?: string;
  /** Without it, only `signal` limits the time. */
  seconds?: number;
  /** Of standard output; 2 MiB if not given. */
  maxOutputBytes?: number;
  /** Gets all of standard output so far. */
  onOutput?(text: string): void;
}

export interface Ending {
  /** Null for success, else words that follow the program's name: "ended with exit status 1", "was stopped: …". */
  failure: string | null;
  /** Standard output, up to the limit. */
  output: string;
  /** The last 16 KiB of standard error, with secrets hidden. */
  errors: string;
}

export async function runToEnd(child: PipedChild, options: RunOptions): Promise<Ending> {
  const { signal, input = "", seconds, maxOutputBytes: limit = MAX_OUTPUT_BYTES, onOutput } = options;
  const over = new AbortController();
  const decoder = new TextDecoder();
  const tooMuch = `it wrote more than ${limit >= MIB ? `${limit / MIB} MiB` : `${limit} bytes`} to standard output`;
  let output = "";
  let size = 0;

  function write(chunk: Uint8Array): void {
    output += decoder.decode(chunk.subarray(0, limit - size), { stream: true });
    size += chunk.length;
    if (size > limit) {
      void child.stop(tooMuch);
      throw new Error(tooMuch);
    }
    onOutput?.(output);
  }

  const drained = child.stdout.pipeTo(new WritableStream({ write }), { signal: over.signal }).catch(() => {});
  void new Blob([input]).stream().pipeTo(child.stdin);
  const deadline = seconds && setTimeout(() => child.stop(`it ran longer than ${seconds} s`), seconds * 1000);
  signal.addEventListener("abort", () => child.stop(), { signal: over.signal });

  const failure = await (signal.aborted ? child.stop() : child.ended);
  clearTimeout(deadline);
  await within(DRAIN_MS, drained);
  over.abort();
  signal.throwIfAborted();
  // It may have ended before the last of its output was read.
  return {
    failure: size > limit ? `was stopped: ${tooMuch}` : failure,
    output: output + decoder.decode(),
    errors: child.errors(),
  };
}
