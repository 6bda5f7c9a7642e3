import type { Socket, SocketHandlers } from "../../infra/http/sockets.ts";
import type { TerminalSize } from "../../infra/launchers/backend.ts";
import { describeSize, KIB, MIB } from "../../protocol/sizes.ts";
import { isObject, messageOf } from "../../protocol/values.ts";
import { FINAL_CLOSE, tryJson } from "../../protocol/wire.ts";
import type { Credentials } from "../auth/credentials.ts";
import type { Base } from "../base.ts";
import type { OpenShell, PacedShell } from "../link/shells.ts";

const IDLE_MINUTES = 30;
const MAX_SIDE = 2000;
const MAX_INPUT_PER_SECOND = 4 * MIB;
/** With more than this in the client's send buffer, the shell is not asked for more. */
const SLOW_BYTES = 256 * KIB;
/** For a shell that cannot be held. */
const MAX_BUFFERED_BYTES = 16 * MIB;
const NORMAL = 1000;
const FAILED = 1011;

export type SocketDeps = Pick<Base, "alarms" | "clock"> & { credentials: Credentials };

interface Terms {
  open: OpenShell;
  credentialId: string;
  /** Text frames are sizes, not input. */
  resizes: boolean;
}

/** Joins a client's WebSocket to a shell. Whichever ends first takes the other with it. */
export function terminalSocket({ alarms, clock, credentials }: SocketDeps, terms: Terms): SocketHandlers {
  let shell: PacedShell | undefined;
  /** What the client does before the shell is there waits here, in order. */
  let starting: Promise<unknown>;
  let lastInput = clock.now();
  let spell = { second: 0, bytes: 0 };
  let unreported = 0;
  let stopWatching: () => void;
  let cancelAlarm: () => void;
  let isOpen = true;

  function fail(socket: Socket, cause: string): void {
    if (!isOpen) return;
    socket.send(`Error: ${cause}`);
    socket.close(FAILED);
  }

  function report(socket: Socket): void {
    if (!shell || unreported === 0 || socket.getBufferedAmount() > SLOW_BYTES) return;
    shell.passed?.(unreported);
    unreported = 0;
  }

  function watchIdleness(socket: Socket): void {
    const seen = lastInput;
    cancelAlarm = alarms.at(seen + IDLE_MINUTES * 60_000, async () => {
      if (lastInput === seen) socket.close(NORMAL, `no input for ${IDLE_MINUTES} minutes`);
      else watchIdleness(socket);
    });
  }

  async function start(socket: Socket): Promise<void> {
    shell = await terms.open({ cols: 80, rows: 24 }, (bytes) => {
      if (socket.getBufferedAmount() < MAX_BUFFERED_BYTES) socket.sendBinary(bytes);
      unreported += bytes.length;
      report(socket);
    });
    report(socket);
    shell.exited.then(
      () => socket.close(NORMAL),
      (error) => fail(socket, messageOf(error)),
    );
  }

  function later(act: (shell: PacedShell) => void): void {
    void starting.then(() => shell && act(shell));
  }

  return {
    open(socket) {
      stopWatching = credentials.whenRevoked(terms.credentialId, () =>
        socket.close(FINAL_CLOSE.revoked, "credential revoked"),
      );
      watchIdleness(socket);
      starting = start(socket).catch((error) => fail(socket, messageOf(error)));
    },

    message(socket, data) {
      const bytes = Buffer.from(data);
      const second = Math.floor(clock.now() / 1000);
      spell = { second, bytes: bytes.length + (spell.second === second ? spell.bytes : 0) };
      if (spell.bytes > MAX_INPUT_PER_SECOND)
        return fail(socket, `a terminal takes ${describeSize(MAX_INPUT_PER_SECOND)} of input a second`);
      if (terms.resizes && typeof data === "string") {
        const size = sizeFrom(data);
        if (!size) return fail(socket, `with resize=1, a text frame is {"cols", "rows"}, each from 1 to ${MAX_SIDE}`);
        return later((shell) => shell.resize(size));
      }
      lastInput = clock.now();
      later((shell) => shell.write(bytes));
    },

    drain: report,

    close() {
      isOpen = false;
      stopWatching();
      cancelAlarm();
      later((shell) => shell.close());
    },
  };
}

function sizeFrom(text: string): TerminalSize | undefined {
  const given = tryJson(text);
  const isSide = (value: unknown): value is number =>
    Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MAX_SIDE;
  return isObject(given) && isSide(given.cols) && isSide(given.rows)
    ? { cols: given.cols, rows: given.rows }
    : undefined;
}
