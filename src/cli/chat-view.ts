import type { Task } from "../protocol/task.ts";
import { elapsedMs, isFinal } from "../protocol/task-state.ts";
import type { Chart } from "./chart.ts";
import { columnsOf, duration, fit, paint } from "./format.ts";
import { note, oneLine, plain, STDERR, STDOUT, write } from "./output.ts";
import type { Watcher } from "./task-watch.ts";

const MAX_NOTE_WIDTH = 200;
/** These show as the task or message that they cause. */
const SHOWN_OTHERWISE = /^(delegate_|route_task_to_team$|send_message_to_user$)/;

export interface ChatView extends Watcher {
  /** Prints what the stream has not, and ends the line. */
  finish(answer: string): void;
}

/** Shows one task: its answer on standard output, and the work behind it on standard error. */
export function chatView(chart: Chart, { stream, quiet }: { stream: boolean; quiet: boolean }): ChatView {
  const told = new Set<string>();
  let printed = "";
  let midLine = false;

  function append(text: string): void {
    const safe = plain(text);
    write(STDOUT, safe);
    if (safe) midLine = !safe.endsWith("\n");
  }

  function endLine(): void {
    if (midLine) append("\n");
  }

  /** Printed text cannot be taken back, so a draft that was replaced is followed by its successor. */
  function show(text: string): void {
    if (!text.startsWith(printed)) {
      endLine();
      printed = "";
    }
    append(text.slice(printed.length));
    printed = text;
  }

  function tell(line: string): void {
    if (process.stdout.isTTY) endLine();
    note(line);
  }

  function once(key: string, line: string): void {
    if (quiet || told.has(key)) return;
    told.add(key);
    tell(paint("dim", fit(`  ${oneLine(line)}`, Math.min(columnsOf(STDERR), MAX_NOTE_WIDTH)), STDERR));
  }

  function delegation(task: Task): void {
    const [from, to] = [chart.nameOf(task.source), chart.nameOf(task.target_id)];
    once(`sent ${task.id}`, `→ ${from} asks ${to}: ${task.message}`);
    if (!isFinal(task.state)) return;
    const took = duration(elapsedMs(task));
    const ending = task.state === "failed" ? `failed: ${task.error}` : "was canceled";
    once(`ended ${task.id}`, `← ${to} ${task.state === "completed" ? `answered in ${took}` : ending}`);
  }

  return {
    text(text) {
      // A surrogate pair can be split between two events, and an event can repeat an earlier one.
      const whole = text.replace(/[\uD800-\uDBFF]$/, "");
      if (stream && !printed.startsWith(whole)) show(whole);
    },
    task(task) {
      if (task.parent_task_id) delegation(task);
    },
    tool(workspaceId, taskId, { id, name, input, state, output }) {
      const who = chart.nameOf(workspaceId);
      if (!SHOWN_OTHERWISE.test(name)) once(`call ${taskId} ${id}`, `· ${who}: ${name} ${input === "{}" ? "" : input}`);
      if (state === "error") once(`error ${taskId} ${id}`, `· ${who}: ${name} failed: ${output ?? ""}`);
    },
    message: (workspaceId, text) => tell(`${paint("cyan", `${chart.nameOf(workspaceId)}:`, STDERR)} ${plain(text)}`),
    outage: tell,
    finish(answer) {
      if (answer) show(answer);
      endLine();
    },
  };
}
