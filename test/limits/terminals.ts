import { terminalSocket } from "../../src/platform/terminal/socket.ts";
import { inCode } from "./page.ts";
import { ownAlarms } from "./time.ts";
import { edge, elsewhere, TAKEN, timed } from "./trials.ts";

/** The attempt is `use(size, {send, pass})` on a new terminal, and gives why that was closed. */
function terminal(use) {
  return () => async (size) => {
    const time = ownAlarms();
    const said = [];
    const socket = { send: (text) => said.push(text), close: (_, reason) => said.push(`closed ${reason ?? ""}`) };
    const open = async () => ({ write() {}, resize() {}, exited: new Promise(() => {}) });
    const handlers = terminalSocket({ ...time, credentials: { whenRevoked() {} } }, { open, resizes: true });
    handlers.open(socket);
    await use(size, { pass: time.pass, send: (data) => handlers.message(socket, data) });
    return said.join(" ") || TAKEN;
  };
}

export const TERMINALS = {
  "Terminals of a workspace": [
    elsewhere(inCode("agent/terminal/terminals.ts", "MAX_TERMINALS"), "test/terminal.test.ts", "a ninth shell"),
  ],
  "A terminal's input": [
    edge(
      /of input a second closed/,
      terminal(async (size, { send, pass }) => {
        send(Buffer.alloc(1000));
        await pass(1000);
        send(Buffer.alloc(1));
        await pass(999);
        send(Buffer.alloc(size - 1));
      }),
      { far: 4 },
    ),
    timed(
      "closed no input",
      terminal((ms, { pass }) => pass(ms)),
    ),
    edge(
      /each from 1 to \d+ closed/,
      terminal((side, { send }) => send(JSON.stringify({ cols: side, rows: side }))),
    ),
  ],
};
