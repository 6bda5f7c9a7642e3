import type { Shell, TerminalSize } from "../../infra/launchers/backend.ts";
import type { AgentFrame, ServerFrame, TerminalFrame } from "../../protocol/link.ts";
import { truncate } from "../../protocol/values.ts";
import type { Requests } from "./requests.ts";

/** `exited` rejects, with the cause, when the shell did not end by itself. */
export interface PacedShell extends Shell {
  /** The reader has taken this many more bytes, so the shell may send more. */
  passed?(count: number): void;
}

export type OpenShell = (size: TerminalSize, output: (bytes: Uint8Array) => void) => Promise<PacedShell>;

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
      const tell = (fields: Omit<TerminalFrame, "type" | "terminal">): void =>
        send({ type: "terminal", terminal, ...fields });
      const close = (): void => void (open.delete(terminal) && tell({ closed: true }));
      exit.promise.then(close, close);
      open.set(terminal, { ...exit, output });
      try {
        await ask("open_terminal", { terminal, ...size });
      } catch (error) {
        close();
        throw error;
      }
      return {
        close,
        exited: exit.promise,
        write: (bytes) => tell({ input: bytes.toBase64() }),
        resize: (size) => tell({ size }),
        passed: (passed) => tell({ passed }),
      };
    },

    receive(frame) {
      const shell = open.get(frame.terminal);
      if (frame.type === "terminal_output") shell?.output(Buffer.from(frame.data, "base64"));
      else if (frame.error) shell?.reject(new Error(truncate(frame.error, 2000)));
      else shell?.resolve();
    },
  };
}
