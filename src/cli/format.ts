import { styleText } from "node:util";
import { noteWrapped, oneLine, print, STDERR, STDOUT, type Stream, write } from "./output.ts";

export type Tone = "bold" | "dim" | "green" | "yellow" | "red" | "cyan";

/** `indent` is kept as it is, while the text is made safe and put on one line. */
export type Cell = string | { text: string; tone?: Tone; indent?: string };

const TONES: Record<string, Tone> = {
  online: "green",
  completed: "green",
  created: "green",
  provisioning: "yellow",
  degraded: "yellow",
  working: "yellow",
  "input-required": "yellow",
  failed: "red",
  offline: "red",
};

const terminalOf = (stream: Stream): NodeJS.WriteStream => (stream === STDOUT ? process.stdout : process.stderr);

/** Leaves the text alone in a pipe, and under `NO_COLOR`. */
export function paint(tone: Tone, text: string, stream: Stream = STDOUT): string {
  return styleText(tone, text, { stream: terminalOf(stream) });
}

/** Infinite in a pipe, where nothing is cut to fit. */
export function columnsOf(stream: Stream): number {
  return terminalOf(stream).columns || Number.POSITIVE_INFINITY;
}

export function fit(text: string, width: number): string {
  return Bun.stringWidth(text) <= width ? text : Bun.sliceAnsi(text, 0, width, "…");
}

/** One line on a terminal, which the next call replaces; nothing in a pipe. */
export function showProgress(line: string): void {
  if (process.stderr.isTTY) write(STDERR, `\r\x1b[K${line}`);
}

export function stateCell(state: string): Cell {
  return { text: state, tone: TONES[state] ?? "dim" };
}

/** Aligns the columns, and cuts the last one to the terminal's width. */
export function printTable(heading: string[], body: Cell[][]): void {
  const head = heading.map((text): Cell => ({ text, tone: "dim" }));
  const rows = (head.length > 0 ? [head, ...body] : body).map((row) =>
    row.map((cell) => {
      const { text, tone, indent = "" } = typeof cell === "string" ? { text: cell } : cell;
      return { text: indent + oneLine(text), tone };
    }),
  );
  const widths: number[] = [];
  for (const row of rows) {
    for (const [at, { text }] of row.slice(0, -1).entries()) {
      widths[at] = Math.max(widths[at] ?? 0, Bun.stringWidth(text) + 2);
    }
  }
  const room = Math.max(16, columnsOf(STDOUT) - widths.reduce((sum, width) => sum + width, 0));
  for (const row of rows) {
    const cells = row.map(({ text, tone }, at) => {
      const shown = at === row.length - 1 ? fit(text, room) : text;
      const padding = " ".repeat(Math.max(0, (widths[at] ?? 0) - Bun.stringWidth(shown)));
      return (tone && shown ? paint(tone, shown) : shown) + padding;
    });
    print(cells.join("").trimEnd());
  }
}

/** Depth first, each with the lines that join it to its parent. One whose parent is absent is a root. */
export function asTree<T extends { id: string }>(
  items: T[],
  parentOf: (item: T) => string | null,
): { item: T; indent: string }[] {
  const ids = new Set<string | null>(items.map(({ id }) => id));
  const teams = Map.groupBy(items, (item) => (ids.has(parentOf(item)) ? parentOf(item) : null));
  const below = (id: string, stem: string): { item: T; indent: string }[] =>
    (teams.get(id) ?? []).flatMap((item, at, { length }) => [
      { item, indent: stem + (at === length - 1 ? "└─ " : "├─ ") },
      ...below(item.id, stem + (at === length - 1 ? "   " : "│  ")),
    ]);
  return (teams.get(null) ?? []).flatMap((item) => [{ item, indent: "" }, ...below(item.id, "")]);
}

/** Of a task, an approval or a token. Such an id starts with the time, so it is the end that tells them apart. */
export function shortId(id: string): string {
  return id.slice(-8);
}

export function warn(sentences: string[] = []): void {
  for (const sentence of sentences) noteWrapped(`${paint("yellow", "warning:", STDERR)} ${oneLine(sentence)}`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(ms: number): string {
  const seconds = Math.max(0, ms) / 1000;
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 86_400 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86_400)}d`;
}

export function ago(time: string): string {
  const ms = Date.now() - Date.parse(time);
  return ms < 10_000 ? "just now" : `${duration(ms)} ago`;
}

/** Also quotes it for a shell, so that a suggested command can be pasted. */
export function shellWord(text: string): string {
  const line = oneLine(text);
  if (/^[\w./-]+$/.test(line)) return line;
  return /["$`\\!]/.test(line) ? `'${line.replaceAll("'", "'\\''")}'` : `"${line}"`;
}
