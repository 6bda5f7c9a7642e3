import { UsageError } from "../infra/errors.ts";
import type { Task, TaskPage, TaskTree } from "../protocol/task.ts";
import { elapsedMs, flatten } from "../protocol/task-state.ts";
import { isUuid, truncate } from "../protocol/values.ts";
import { type Chart, loadChart } from "./chart.ts";
import { ago, asTree, type Cell, duration, paint, printTable, shortId, stateCell } from "./format.ts";
import { note, plain, print, printJson } from "./output.ts";
import { type ClientOptions, connect, type Server } from "./server.ts";

const PAGE_SIZE = 100;
const SEARCHED_FOR_SHORT_ID = 1000;
const MESSAGE_LENGTH = 200;

interface Options extends ClientOptions {
  workspace?: string;
  state?: string;
  limit: number;
  cancel?: boolean;
}

export async function tasks(reference: string | undefined, options: Options): Promise<void> {
  if (options.cancel && !reference) throw new UsageError("--cancel needs a task's id, which `molecule tasks` shows");
  const server = connect(options);
  const chart = await loadChart(server);
  if (!reference) return list(server, chart, options);

  const id = await taskIdOf(server, reference);
  if (options.cancel) await server.post(`/tasks/${id}/cancel`);
  const tree = await server.get<TaskTree>(`/tasks/${id}`);
  if (options.json) printJson(tree);
  else show(tree, chart);
}

async function* newest(server: Server, filters: Record<string, string>, limit: number): AsyncGenerator<Task> {
  const query = new URLSearchParams(filters);
  for (let left = limit; left > 0; ) {
    query.set("limit", String(Math.min(left, PAGE_SIZE)));
    const page = await server.get<TaskPage>(`/tasks?${query}`);
    yield* page.tasks;
    if (!page.next_cursor) return;
    left -= page.tasks.length;
    query.set("cursor", page.next_cursor);
  }
}

async function taskIdOf(server: Server, reference: string): Promise<string> {
  const wanted = reference.toLowerCase();
  if (isUuid(reference)) return wanted;
  const recent = await Array.fromAsync(newest(server, {}, SEARCHED_FOR_SHORT_ID));
  const [task, other] = recent.filter(({ id }) => id.endsWith(wanted));
  if (!task) throw new Error(`no recent task has an id that ends in "${reference}"; see \`molecule tasks\``);
  if (other) throw new Error(`several tasks have an id that ends in "${reference}"; give more of it`);
  return task.id;
}

async function list(server: Server, chart: Chart, { workspace, state, limit, json }: Options): Promise<void> {
  const filters = { ...(workspace ? { workspace_id: chart.find(workspace).id } : {}), ...(state ? { state } : {}) };
  const found = await Array.fromAsync(newest(server, filters, limit));
  if (json) return printJson(found);
  if (found.length === 0) return note(workspace || state ? "No task matches." : "There are no tasks yet.");
  printTable(
    ["ID", "WHEN", "STATE", "FROM", "TO", "MESSAGE"],
    found.map((task) => [
      { text: shortId(task.id), tone: "dim" },
      ago(task.created_at),
      stateCell(task.state),
      chart.nameOf(task.source),
      chart.nameOf(task.target_id),
      truncate(task.message, MESSAGE_LENGTH),
    ]),
  );
}

function show(root: TaskTree, chart: Chart): void {
  printTable(
    ["WORKSPACE", "STATE", "TIME", "TOKENS", "COST", "MESSAGE"],
    asTree(flatten(root), (task) => task.parent_task_id).map(({ item, indent }) => [
      { text: chart.nameOf(item.target_id), indent },
      stateCell(item.state),
      duration(elapsedMs(item)),
      ...usageCells(item),
      truncate(item.message, MESSAGE_LENGTH),
    ]),
  );
  const outcome = root.error ?? root.result ?? root.partial_result;
  if (outcome) print(`\n${root.error ? paint("red", plain(outcome)) : plain(outcome)}`);
}

function usageCells({ usage }: Task): Cell[] {
  const tokens = `${usage.estimated ? "~" : ""}${usage.input_tokens + usage.output_tokens}`;
  const cost = `$${usage.cost_usd.toFixed(4)}`;
  if (!usage.unpriced) return [tokens, cost];
  return [tokens, usage.cost_usd > 0 ? `${cost}+` : { text: "unpriced", tone: "dim" }];
}
