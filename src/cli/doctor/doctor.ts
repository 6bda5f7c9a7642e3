import { environmentWith } from "../flags.ts";
import { columnsOf, counted, paint, type Tone } from "../format.ts";
import { oneLine, print, printJson, STDOUT } from "../output.ts";
import { examine, type Result } from "./examine.ts";

const MARKS: Record<Result["status"], [string, Tone]> = {
  ok: ["✓", "green"],
  skipped: ["–", "dim"],
  warning: ["!", "yellow"],
  fault: ["✗", "red"],
};
const NAME_WIDTH = 13;
const INDENT = NAME_WIDTH + 2;

export async function doctor({ json, dataDir }: { json?: boolean; dataDir?: string }): Promise<void> {
  const results: Result[] = [];
  for await (const result of examine(environmentWith({ dataDir }))) {
    if (!json) show(result);
    results.push(result);
  }
  const count = (wanted: Result["status"]): number => results.filter(({ status }) => status === wanted).length;
  const [faults, warnings] = [count("fault"), count("warning")];
  const besides = warnings > 0 ? ` and ${counted(warnings, "warning")}` : "";
  if (json) printJson({ ok: faults === 0, checks: results });
  else print(faults === 0 ? `\nNo faults${besides}.` : "");
  if (faults > 0) throw new Error(`found ${counted(faults, "fault")}${besides}`);
}

function show({ check, status, detail, remedy }: Result): void {
  const [mark, tone] = MARKS[status];
  const text = wrapped(detail, INDENT);
  print(`${paint(tone, mark)} ${check.padEnd(NAME_WIDTH)}${status === "skipped" ? paint("dim", text) : text}`);
  if (remedy) print(" ".repeat(INDENT) + paint("cyan", `→ ${wrapped(remedy, INDENT + 2)}`));
}

function wrapped(text: string, indent: number): string {
  const room = Math.max(20, columnsOf(STDOUT) - indent);
  if (!Number.isFinite(room)) return oneLine(text);
  return Bun.wrapAnsi(oneLine(text), room).replaceAll("\n", `\n${" ".repeat(indent)}`);
}
