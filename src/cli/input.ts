import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { UsageError } from "../infra/errors.ts";
import { decodeText } from "../infra/files/text.ts";
import { describeSize, MIB } from "../protocol/sizes.ts";
import { STDERR, write } from "./output.ts";

const MAX_INPUT_BYTES = 16 * MIB;
const PASTE_MS = 30;

/** Null if there is more. */
export async function readAtMost(source: Blob, limit: number): Promise<Buffer | null> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of source.stream()) {
    size += chunk.length;
    if (size > limit) return null;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** All of standard input, without its last line end. */
export async function readInput(): Promise<string> {
  const bytes = await readAtMost(Bun.stdin, MAX_INPUT_BYTES);
  if (!bytes) throw new UsageError(`standard input is larger than ${describeSize(MAX_INPUT_BYTES)}`);
  return decodeText(bytes, "standard input").replace(/\n$/, "");
}

/** The lines typed or pasted at a terminal, which does not show them. Empty after Ctrl-C. */
export async function askHidden(question: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true });
  write(STDERR, question);
  const answer = await pastedLines(terminal);
  terminal.close();
  write(STDERR, "\n");
  return answer ?? "";
}

/** The next line and those that arrive with it, as one text. Null at the end of the input. */
export async function pastedLines(terminal: NodeJS.EventEmitter): Promise<string | null> {
  const lines: string[] = [];
  terminal.on("line", (line: string) => lines.push(line));
  await new Promise((resolve) => terminal.once("line", resolve).once("close", resolve));
  for (let count = 0; count < lines.length; await Bun.sleep(PASTE_MS)) count = lines.length;
  return lines.length > 0 ? lines.join("\n") : null;
}
