import type { PlatformEvent } from "../../src/protocol/events.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ADMIN_TOKEN, type Figure, median, scratchFolder, serve, waitFor } from "./harness.ts";

const THINKING_MS = 200;
const ROUNDS = 25;
const QUESTION = "What is the state of the project?";
const FIRST_WORD = "Splendid";

async function answerAsModel(): Promise<Response> {
  await Bun.sleep(THINKING_MS);
  const choices = [
    { index: 0, delta: { role: "assistant", content: FIRST_WORD } },
    { index: 0, delta: { content: " so far." }, finish_reason: "stop" },
  ];
  const events = [...choices.map((choice) => JSON.stringify({ choices: [choice] })), "[DONE]"];
  const headers = { "content-type": "text/event-stream" };
  async function* stream(): AsyncGenerator<string> {
    for (const event of events) {
      yield `data: ${event}\n\n`;
      await Bun.sleep(10);
    }
  }
  return new Response(stream(), { headers });
}

async function directly(modelUrl: string): Promise<number> {
  const body = JSON.stringify({ model: "m", stream: true, messages: [{ role: "user", content: QUESTION }] });
  const began = performance.now();
  const response = await fetch(`${modelUrl}/v1/chat/completions`, { method: "POST", body });
  let ms: number | undefined;
  for await (const chunk of response.body ?? []) {
    if (Buffer.from(chunk).includes(FIRST_WORD)) ms ??= performance.now() - began;
  }
  if (ms === undefined) throw new Error("the model's answer lacks its first word");
  return ms;
}

/** From sending a message as the canvas does until its first word comes over the canvas's socket. */
export async function firstToken(): Promise<Figure[]> {
  using model = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answerAsModel });
  using data = scratchFolder();
  const settings = { OPENAI_BASE_URL: `${model.url.origin}/v1`, MOLECULE_DEFAULT_MODEL: "openai:m" };
  await using server = await serve(data.path, settings);
  const { id } = await server.call<Workspace>("POST", "/workspaces", { name: "Assistant" });
  const online = async (): Promise<boolean> =>
    (await server.call<Workspace>("GET", `/workspaces/${id}`)).status === "online";
  await waitFor("the agent", online, 20);

  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/ws`, { headers });
  using _closing = { [Symbol.dispose]: () => socket.close() };
  await waitFor("the socket", async () => socket.readyState === WebSocket.OPEN);
  let heard: { firstWordAt?: number; ended?: boolean } = {};
  socket.onmessage = ({ data: frame }) => {
    const { event, payload }: PlatformEvent = JSON.parse(frame);
    if (event === "TASK_TEXT" && payload.delta.includes(FIRST_WORD)) heard.firstWordAt ??= performance.now();
    if (event === "TASK_STATE" && payload.task.finished_at) heard.ended = true;
  };

  async function throughChat(): Promise<number> {
    const message = { role: "user", messageId: crypto.randomUUID(), parts: [{ kind: "text", text: QUESTION }] };
    const params = { message, configuration: { blocking: false } };
    heard = {};
    const began = performance.now();
    await server.call("POST", `/workspaces/${id}/a2a`, { method: "message/send", params });
    await waitFor("the answer", async () => heard.ended, 50);
    if (heard.firstWordAt === undefined) throw new Error("the agent's answer lacks its first word");
    return heard.firstWordAt - began;
  }

  const times = { direct: [] as number[], chat: [] as number[] };
  for (let round = 0; round <= ROUNDS; round++) {
    times.direct.push(await directly(model.url.origin));
    times.chat.push(await throughChat());
  }
  const direct = median(times.direct.slice(1));
  const [cold = Number.NaN, ...later] = times.chat;
  const figure = (measure: string, ms: number): Figure => ({
    measure,
    value: `${ms.toFixed(0)} ms (${(ms / direct).toFixed(2)}×)`,
    baseline: `the model, called directly: ${direct.toFixed(0)} ms`,
  });
  return [
    {
      ...figure("First token through chat, link and gateway", median(later)),
      target: { text: "at most 1.1×", met: median(later) <= 1.1 * direct },
    },
    figure("The same for an agent's first message", cold),
  ];
}
