import { tooMany } from "../../infra/errors.ts";
import type { AgentFrame, RequestParams, TerminalFrame } from "../../protocol/link.ts";
import { type Child, DRAIN_MS, within } from "../execution/child.ts";
import type { Execution } from "../execution/execution.ts";
import type { Profile } from "../profile.ts";
import { createOutflow, type Outflow } from "./outflow.ts";

const MAX_TERMINALS = 8;

/** The shells that the server has opened over one link. */
export interface Terminals {
  open(params: RequestParams["open_terminal"], profile: Profile): Promise<null>;
  receive(frame: TerminalFrame): void;
  closeAll(): void;
}

interface Shell {
  outflow: Outflow;
  child?: Child;
}

export function createTerminals(execution: Execution, send: (frame: AgentFrame) => void): Terminals {
  const shells = new Map<string, Shell>();

  function close(id: string): void {
    void shells.get(id)?.child?.stop();
    shells.delete(id);
  }

  return {
    async open({ terminal: id, cols, rows }, profile) {
      if (shells.size >= MAX_TERMINALS) throw tooMany(`${MAX_TERMINALS} terminals of this workspace are already open`);
      const outflow = createOutflow((bytes) => send({ type: "terminal_output", terminal: id, data: bytes.toBase64() }));
      const shell: Shell = { outflow };
      const drained = Promise.withResolvers<void>();
      shells.set(id, shell);
      try {
        shell.child = await execution.startOn(
          { cols, rows, data: outflow.take, exit: () => drained.resolve() },
          { argv: [execution.has("/bin/bash") ? "/bin/bash" : "/bin/sh"], profile, env: { TERM: "xterm-256color" } },
        );
      } catch (error) {
        shells.delete(id);
        throw error;
      }
      const { child } = shell;
      if (!shells.has(id)) void child.stop();
      void child.ended.then(async (failure) => {
        await within(DRAIN_MS, drained.promise);
        child.terminal?.close();
        if (!shells.delete(id)) return;
        outflow.end();
        send({
          type: "terminal_end",
          terminal: id,
          error: failure?.startsWith("was stopped") ? `the shell ${failure}` : undefined,
        });
      });
      return null;
    },

    receive({ terminal: id, input, size, passed, closed }) {
      const shell = shells.get(id);
      const terminal = shell?.child?.terminal;
      if (closed) close(id);
      if (passed) shell?.outflow.passed(passed);
      if (!terminal || terminal.closed) return;
      if (input) terminal.write(Uint8Array.fromBase64(input));
      if (size) terminal.resize(size.cols, size.rows);
    },

    closeAll() {
      for (const id of [...shells.keys()]) close(id);
    },
  };
}
