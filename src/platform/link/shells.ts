import type { Shell, TerminalSize } from "../../infra/launchers/backend.ts";
import type { AgentFrame, ServerFrame } from "../../protocol/link.ts";
import { truncate } from "../../protocol/values.ts";
import type { Requests } from "./requests.ts";

/** `exited` rejects, with the cause, when the shell did not end by itself. */
export interface PacedShell extends Shell {
  /** The reader has taken this many more bytes, so the shell may send more. */
  passed?(count: number): void;
}

export type OpenShell = (size: TerminalSize, output: (bytes: Uint8Array) => void) => Promise<PacedShell>;

export type ShellInput = { input?: string; size?: TerminalSize; passed?: number; closed?: true };

interface ShellLine {
  exited: Promise<void>;
  start(): Promise<unknown>;
  tell(fields: ShellInput): void;
  /** Gives false if the terminal was forgotten before. */
  forget(): boolean;
}

/** A shell at the far end of a line, which is told once that the shell has closed, however that comes about. */
export async function openDistantShell({ exited, start, tell, forget }: ShellLine): Promise<PacedShell> {
  const close = (): void => void (forget() && tell({ closed: true }));
  exited.then(close, close);
  try {
    await start();
  } catch (error) {
    close();
    throw error;
  }
  return {
    close,
    exited,
    write: (bytes) => tell({ input: bytes.toBase64() }),
    resize: (size) => tell({ size }),
    passed: (passed) => tell({ passed }),
  };
}

/** The terminals that run over one link. */
export interface Shells {
  open: OpenShell;
  receive(frame: Extract<AgentFrame, { type: "terminal_output" | "terminal_end" }>): void;
}

type Deps = Pick<Requests, "ask"> & { send(frame: ServerFrame): void; closed: AbortSignal };

export function createShells({ ask, send, closed }: Deps): Shells {
  const open = new Map<string, PromiseWithResolvers<void> & { output(bytes: Uint8Array): void }>();

  closed.addEventListener("abort", () => {
    for (const { reject } of open.values()) reject(new Error("the agent's link closed"));
  });

  return {
    async open(size, output) {
      const terminal = crypto.randomUUID();
      const exit = Promise.withResolvers<void>();
      open.set(terminal, { ...exit, output });
      return openDistantShell({
        exited: exit.promise,
        start: () => ask("open_terminal", { terminal, ...size }),
        tell: (fields) => send({ type: "terminal", terminal, ...fields }),
        forget: () => open.delete(terminal),
      });
    },

    receive(frame) {
      const shell = open.get(frame.terminal);
      if (frame.type === "terminal_output") shell?.output(Buffer.from(frame.data, "base64"));
      else if (frame.error) shell?.reject(new Error(truncate(frame.error, 2000)));
      else shell?.resolve();
    },
  };
}
