import { createInterface } from "node:readline";
import { UsageError } from "../infra/errors.ts";
import { textPart } from "../protocol/a2a.ts";
import type { Task } from "../protocol/task.ts";
import { messageOf } from "../protocol/values.ts";
import type { Workspace } from "../protocol/workspace.ts";
import { type Chart, loadChart } from "./chart.ts";
import { chatView } from "./chat-view.ts";
import { paint } from "./format.ts";
import { pastedLines, readInput } from "./input.ts";
import { liveEvents } from "./live-events.ts";
import { note, oneLine, printJson, STDERR } from "./output.ts";
import { type ClientOptions, connect, patiently, type Server, Unreachable } from "./server.ts";
import { watchTask } from "./task-watch.ts";

interface Options extends ClientOptions {
  new?: boolean;
  stream?: boolean;
  quiet?: boolean;
}

interface Conversation {
  server: Server;
  chart: Chart;
  target: Workspace;
  /** Without one, the conversation that the canvas shows. */
  contextId: string | undefined;
  options: Options;
}

export async function chat(name: string, words: string[], options: Options): Promise<void> {
  const server = connect(options);
  const chart = await loadChart(server);
  const target = chart.find(name);
  const conversation = { server, chart, target, options, contextId: options.new ? crypto.randomUUID() : undefined };
  if (["provisioning", "offline", "hibernated", "awaiting_agent"].includes(target.status)) {
    note(`${chart.nameOf(target.id)} is ${target.status}; a message waits until it is online.`);
  }

  if (words.length > 0) {
    const text = words.join(" ") === "-" ? await readInput() : words.join(" ");
    if (text.trim() === "") throw new UsageError("the message is empty; write one, or leave it out for a conversation");
    return exchange(conversation, text);
  }
  if (process.stdin.isTTY) return converse(conversation);
  for await (const line of console) if (line.trim()) await exchange(conversation, line);
}

async function converse(conversation: Conversation): Promise<void> {
  const history: string[] = [];
  note(paint("dim", `Talking to ${oneLine(conversation.target.name)}. Ctrl-C stops an answer; Ctrl-D leaves.`, STDERR));
  for (;;) {
    // Open only at the prompt, so that Ctrl-C is an ordinary signal while an answer is written.
    const prompt = paint("bold", "> ", STDERR);
    const terminal = createInterface({ input: process.stdin, output: process.stderr, prompt, history });
    note("");
    terminal.prompt();
    const lines = await pastedLines(terminal);
    // A paste need not end with a line end.
    const unfinished = terminal.line;
    terminal.close();
    if (lines === null || unfinished) note("");
    if (lines === null || /^\/(exit|quit)$/.test(lines.trim())) return;
    const text = `${lines}\n${unfinished}`.trim();
    if (text)
      await exchange(conversation, text).catch((error) => note(paint("red", oneLine(messageOf(error)), STDERR)));
  }
}

/** Sends one message and shows its answer. Throws unless the task completes. */
async function exchange(conversation: Conversation, text: string): Promise<void> {
  const { server, chart, target, options } = conversation;
  const stream = !options.json && (options.stream ?? process.stdout.isTTY === true);
  const view = chatView(chart, { stream, quiet: options.quiet === true });
  const events = liveEvents(server);
  await events.connect();
  const sent = send(conversation, text, view.outage);

  let interrupted = false;
  function interrupt(): void {
    if (interrupted) process.exit(1);
    interrupted = true;
    view.outage("Canceling… (Ctrl-C again leaves without waiting)");
    // If this fails, the watch goes on and shows how the task does end.
    sent.then((id) => patiently(() => server.post(`/tasks/${id}/cancel`), view.outage)).catch(() => {});
  }

  process.on("SIGINT", interrupt);
  let task: Task | undefined;
  try {
    const id = await sent;
    task = await watchTask(server, events, id, view).catch((error) => {
      if (!(error instanceof Unreachable)) throw error;
      throw new Error(`the server did not come back; the message is stored, so see \`molecule tasks ${id}\` later`);
    });
  } finally {
    process.off("SIGINT", interrupt);
    events.close();
    view.finish(options.json ? "" : (task?.result ?? ""));
  }
  if (options.json) printJson(task);
  if (task.state === "canceled") throw new Error("the task was canceled");
  if (task.state === "failed") throw new Error(`${target.name} could not answer: ${task.error}`);
}

/** Gives the task's id. Repeating the request is safe, since its `messageId` stays the same. */
async function send({ server, target, contextId }: Conversation, text: string, tell: typeof note): Promise<string> {
  const message = { role: "user", messageId: crypto.randomUUID(), contextId, parts: [textPart(text)] };
  const call = {
    jsonrpc: "2.0",
    id: 1,
    method: "message/send",
    params: { message, configuration: { blocking: false } },
  };
  const { result, error } = await patiently(
    () => server.post<{ result?: { id?: string }; error?: { message: string } }>(`/workspaces/${target.id}/a2a`, call),
    tell,
  );
  if (!result?.id)
    throw new Error(`${target.name} did not take the message: ${error?.message ?? "no task was created"}`);
  return result.id;
}
