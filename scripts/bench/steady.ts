import { join } from "node:path";
import type { TaskPage } from "../../src/protocol/task.ts";
import { freePort } from "../../test/support/ports.ts";
import { type Figure, type Molecule, median, scratchFolder, serve, spawn, untilAnswering } from "./harness.ts";
import { letter, link, register, residentMb } from "./remote.ts";

const EARLY_SECONDS = 120;
const LATE_SECONDS = 600;
/** Memory swings between collections, so each figure is the median of the samples of this long. */
const WINDOW_SECONDS = 60;

/** How often a second, and what. */
type Chore = [rate: number, work: () => Promise<unknown>];

async function choresOn(server: Molecule, agentUrl: string): Promise<Chore[]> {
  const enrol = (url?: string) => register(server, url);
  const [sender, pushed, polling] = [await enrol(), await enrol(agentUrl), await enrol()];
  const [linked, roaming] = [await enrol(), await enrol()];
  const standing = await link(linked);
  const send = ({ id }: { id: string }, blocking = true) =>
    sender.call("POST", `/workspaces/${id}/a2a`, letter(blocking));
  const completion = `/workspaces/${sender.id}/llm/openai/v1/chat/completions`;

  async function poll(): Promise<void> {
    const reading = polling.call<TaskPage>("GET", `/workspaces/${polling.id}/inbox?wait=30`);
    const [{ tasks }] = await Promise.all([reading, send(polling, false)]);
    for (const { id } of tasks) await polling.call("POST", `/tasks/${id}/reply`, { text: "pong" });
  }

  async function watch(): Promise<void> {
    const feed = pushed.socket("/ws");
    await new Promise((resolve, reject) => Object.assign(feed, { onmessage: resolve, onerror: reject }));
    feed.close();
  }

  const reads = ["/tasks?limit=20", "/workspaces", `/workspaces/${pushed.id}/activity?limit=20`];
  return [
    [15, () => send(pushed)],
    [4, () => send(linked)],
    [3, poll],
    [3, () => sender.call("POST", completion, { model: "m", stream: true })],
    [1, () => sender.call("POST", `/workspaces/${sender.id}/delegate`, { target_id: pushed.id, task: "Look it up" })],
    [1, () => Promise.all([standing.beat(), sender.beat(), pushed.beat(), polling.beat()])],
    [1, async () => (await link(roaming)).close()],
    [1, watch],
    [1, () => Promise.all(reads.map((path) => server.call("GET", path)))],
    [1, () => sender.call("GET", `/workspaces/${crypto.randomUUID()}/activity`, undefined, 401)],
  ];
}

/** A fixed mix at a fixed rate, modest enough to run beside other work. */
export async function steady(): Promise<Figure[]> {
  const chunk = { choices: [{ delta: { content: "pong" } }], usage: { prompt_tokens: 9, completion_tokens: 1 } };
  const stream = `data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`;
  const headers = { "content-type": "text/event-stream" };
  using provider = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response(stream, { headers }) });
  using data = scratchFolder();
  const port = freePort();
  await using _agent = spawn([process.execPath, join(import.meta.dir, "echo-agent.ts")], { PORT: String(port) });
  await using server = await serve(data.path, { OPENAI_BASE_URL: `${provider.url.origin}/v1` });
  await untilAnswering(`http://127.0.0.1:${port}`);
  const chores = await choresOn(server, `http://localhost:${port}`);

  const began = performance.now();
  const samples: number[] = [];
  let done = 0;
  let over = false;

  async function repeat([rate, work]: Chore): Promise<void> {
    for (let round = 1; round <= rate * LATE_SECONDS && !over; round++) {
      await Bun.sleep(began + (round * 1000) / rate - performance.now());
      if (performance.now() - began > (LATE_SECONDS + WINDOW_SECONDS) * 1000) throw new Error("the load fell behind");
      await work();
      done++;
    }
  }

  const sampling: Chore = [1, async () => samples.push(residentMb(server, "VmRSS"))];
  await Promise.all([...chores, sampling].map(repeat)).finally(() => {
    over = true;
  });

  const at = (seconds: number): number => median(samples.slice(seconds - WINDOW_SECONDS, seconds));
  const [early, late] = [at(EARLY_SECONDS), at(LATE_SECONDS)];
  const course = Array.from({ length: LATE_SECONDS / 60 }, (_, minute) => at(60 * (minute + 1)).toFixed(0));
  const rate = (done - samples.length) / LATE_SECONDS;
  return [
    {
      measure: `Memory (RSS) after ten minutes of ${rate.toFixed(0)} mixed operations a second`,
      value: `${late.toFixed(1)} MB (${(late / early).toFixed(2)}×)`,
      baseline: `after two: ${early.toFixed(1)} MB; by the minute: ${course.join(", ")}`,
      target: { text: "at most 1.1×", met: late <= 1.1 * early },
    },
  ];
}
