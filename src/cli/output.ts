import { writeSync } from "node:fs";
import { errorCode } from "../infra/errors.ts";

export const STDOUT = 1;
export const STDERR = 2;
export type Stream = typeof STDOUT | typeof STDERR;

/** What a terminal would obey instead of show, and the marks that reorder text. Tab and newline stay. */
const UNSAFE = /(?![\t\n])[\p{Cc}\u202A-\u202E\u2066-\u2069]/gu;
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches colour codes, to drop them whole.
const COLOUR = /\x1b\[[\d;]*m/g;

/** Whatever a server, a file or an agent said passes through this, or `oneLine`, before it is printed. */
export function plain(text: string): string {
  return text.replace(COLOUR, "").replace(UNSAFE, "");
}

export function oneLine(text: string): string {
  return plain(text).replace(/\s+/g, " ").trim();
}

/** Returns once the text is written, so that the two streams keep their order and an exit loses nothing. */
export function write(stream: Stream, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length; ) {
    try {
      done += writeSync(stream, bytes, done);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Bun.sleepSync(1);
    }
  }
}

/** A result. */
export function print(line: string): void {
  write(STDOUT, `${line}\n`);
}

/** Anything but a result. */
export function note(line: string): void {
  write(STDERR, `${line}\n`);
}

/** An error or a warning, which a terminal would otherwise break in the middle of a word. */
export function noteWrapped(line: string): void {
  const { columns } = process.stderr;
  note(columns ? Bun.wrapAnsi(line, columns - 2).replaceAll("\n", "\n  ") : line);
}

/** Indented on a terminal; one line in a pipe. */
export function printJson(value: unknown): void {
  const json = JSON.stringify(value, null, process.stdout.isTTY ? 2 : undefined);
  print(json.replace(UNSAFE, (unsafe) => `\\u${unsafe.charCodeAt(0).toString(16).padStart(4, "0")}`));
}
