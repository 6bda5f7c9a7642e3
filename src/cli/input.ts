import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UsageError } from "../infra/errors.ts";
import { decodeText } from "../infra/files/text.ts";
import { describeSize, MIB } from "../infra/http/body.ts";
import { STDERR, write } from "./output.ts";

const MAX_INPUT_BYTES = 16 * MIB;

/** All of standard input, without its last line end. */
export async function readInput(): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of Bun.stdin.stream()) {
    size += chunk.length;
    if (size > MAX_INPUT_BYTES) throw new UsageError(`standard input is larger than ${describeSize(MAX_INPUT_BYTES)}`);
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks), "standard input").replace(/\n$/, "");
}

/** The lines typed or pasted at a terminal, which does not show them. Empty after Ctrl-C. */
export async function askHidden(question: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true });
  write(STDERR, question);
  const answer = await pastedLines(terminal).next();
  terminal.close();
  write(STDERR, "\n");
  return answer ?? "";
}

const PASTE_MS = 30;

/** Gives lines that arrive together as one text, and null at the end of the input. */
export function pastedLines(terminal: NodeJS.EventEmitter): { next(): Promise<string | null> } {
  const lines: string[] = [];
  let closed = false;
  let wake = (): void => {};
  terminal.on("line", (line: string) => {
    lines.push(line);
    wake();
  });
  terminal.on("close", () => {
    closed = true;
    wake();
  });
  return {
    async next() {
      if (lines.length === 0 && !closed) await new Promise<void>((resolve) => (wake = resolve));
      for (let count = 0; count < lines.length; await Bun.sleep(PASTE_MS)) count = lines.length;
      return lines.length > 0 ? lines.splice(0).join("\n") : null;
    },
  };
}
