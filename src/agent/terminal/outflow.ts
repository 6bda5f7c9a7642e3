import { KIB, MIB } from "../../protocol/sizes.ts";

/** This much may be on its way to the reader. */
const WINDOW_BYTES = 256 * KIB;
const MAX_WAITING_BYTES = 8 * MIB;

const IXON = process.platform === "darwin" ? 0x200 : 0x400;
const XOFF = "\x13";
const XON = "\x11";

/** A terminal's output, sent no faster than its reader takes it. */
export interface Outflow {
  take(terminal: Bun.Terminal, bytes: Uint8Array): void;
  /** The server has passed this many more bytes on. */
  passed(count: number): void;
  /** Sends all that still waits. */
  end(): void;
}

/**
 * `Bun.Terminal` cannot stop reading, so writers are held with the terminal's own flow control. A program that
 * turns that off cannot be held, and what it writes past the limit is dropped.
 */
export function createOutflow(send: (bytes: Uint8Array) => void): Outflow {
  const waiting: Uint8Array[] = [];
  let waitingBytes = 0;
  let underway = 0;
  let held: Bun.Terminal | undefined;

  function control(terminal: Bun.Terminal, character: string): void {
    if (!terminal.closed && terminal.inputFlags & IXON) terminal.write(character);
  }

  function flush(window: number): void {
    while (underway < window) {
      const bytes = waiting.shift();
      if (!bytes) break;
      waitingBytes -= bytes.length;
      underway += bytes.length;
      send(bytes);
    }
  }

  return {
    take(terminal, bytes) {
      if (waitingBytes < MAX_WAITING_BYTES) {
        waiting.push(bytes.slice());
        waitingBytes += bytes.length;
      }
      flush(WINDOW_BYTES);
      if (waitingBytes < WINDOW_BYTES) return;
      // Each time, because Ctrl-C and Ctrl-Q let the output go again.
      control(terminal, XOFF);
      held = terminal;
    },
    passed(count) {
      underway -= count;
      flush(WINDOW_BYTES);
      if (!held || waitingBytes > 0) return;
      control(held, XON);
      held = undefined;
    },
    end: () => flush(Number.POSITIVE_INFINITY),
  };
}
