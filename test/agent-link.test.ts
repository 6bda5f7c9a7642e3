import { expect, test } from "bun:test";
import { runAgent } from "../src/agent/agent.ts";
import { createLog } from "../src/infra/log.ts";
import { readAgentConfig } from "../src/platform/workspaces/config-yaml.ts";
import { FINAL_CLOSE } from "../src/protocol/wire.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { MODEL_KEY, startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

const ID = crypto.randomUUID();
const PEER = crypto.randomUUID();
const SETUP = {
  type: "setup",
  workspace: {
    id: ID,
    name: "Ada",
    role: null,
    tier: 1,
    parent_id: null,
    runtime: "builtin",
    effective_runtime: "builtin",
  },
  config: readAgentConfig(new Map()).config,
  files: {},
  secrets: {},
  instructions: "",
  web_search: false,
  model: { model: { provider: "openai", kind: "openai", name: "test-model", context_window: null }, note: "" },
};
const TASK = {
  id: crypto.randomUUID(),
  context_id: "c",
  attempt: 1,
  sender: { id: "user", name: "" },
  message: { role: "user", messageId: "m", parts: [{ kind: "text", text: "Hello" }] },
  history: [],
  notices: [],
  peers: [],
  parent_context: [],
  approvals: [],
};

/** The server's end of the link, played frame by frame: the real server cannot be made to fail on cue. */
function scriptedServer(script = () => "Hi", { refusals = [] } = {}) {
  const model = startModelServer(script);
  const links = [];
  let taken = 0;
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      if (request.method === "POST") {
        const { headers, signal } = request;
        return fetch(`${model.url}/v1/chat/completions`, {
          method: "POST",
          headers,
          signal,
          body: await request.text(),
        });
      }
      return refusals.shift() ?? (server.upgrade(request, { data: { frames: [], silent: false } }) ? undefined : null);
    },
    websocket: {
      open(socket) {
        const send = (frame) => socket.send(JSON.stringify(frame));
        const all = (type) => socket.data.frames.filter((frame) => frame.type === type);
        const first = (type) => until(() => all(type)[0], `a ${type} frame`);
        links.push(Object.assign(socket.data, { socket, send, all, first }));
        send(SETUP);
      },
      message({ data: link }, text) {
        link.frames.push(JSON.parse(text));
        if (link.frames.at(-1).type === "heartbeat" && !link.silent) link.send({ type: "pong" });
      },
    },
  });
  afterTest(() => void server.stop(true));

  function startAgent(timing = {}) {
    const stop = new AbortController();
    afterTest(() => stop.abort());
    const ended = runAgent({
      serverUrl: server.url.origin,
      workspaceId: ID,
      token: MODEL_KEY,
      dir: tempDir(),
      signal: stop.signal,
      log: createLog({ level: "error", format: "text" }),
      timing: { heartbeatMs: 20, silenceMs: 10_000, firstRetryMs: 5, longestRetryMs: 20, ...timing },
    }).catch((error) => error.message);
    return { ended, stop: () => stop.abort() };
  }

  async function nextLink() {
    const link = await until(() => links[taken], "a link");
    taken++;
    await link.first("ready");
    return link;
  }
  return { model, links, startAgent, nextLink };
}

const deliver = (link, attempt = 1) => link.send({ type: "task", task: { ...TASK, attempt } });
const delegation = { name: "delegate_task", input: { workspace_id: PEER, task: "Count" } };

test("an unacknowledged result is repeated on the next link, without asking the model again", async () => {
  const { model, startAgent, nextLink } = scriptedServer();
  startAgent();
  const first = await nextLink();
  deliver(first);
  await first.first("done");
  first.socket.terminate();

  const second = await nextLink();
  expect(second.all("ready")[0].running).toEqual([TASK.id]);
  deliver(second, 2);
  expect(await second.first("done")).toEqual({ type: "done", task_id: TASK.id, result: "Hi" });
  expect(model.requests).toHaveLength(1);

  second.send({ type: "release", task_id: TASK.id });
  second.socket.close();
  expect((await nextLink()).all("ready")[0].running).toEqual([]);
});

test("an unanswered call is repeated on the next link, and the task carries on from it", async () => {
  const { model, startAgent, nextLink } = scriptedServer(({ last }) =>
    last.role === "tool" ? `It is ${last.text}` : { toolCalls: [delegation] },
  );
  startAgent();
  const first = await nextLink();
  deliver(first);
  const call = await first.first("call");
  first.socket.terminate();

  const second = await nextLink();
  deliver(second, 2);
  expect(await second.first("call")).toEqual(call);
  second.send({ type: "reply", id: call.id, result: { state: "completed", result: "7" } });
  expect((await second.first("done")).result).toBe("It is 7");
  expect(model.requests).toHaveLength(2);
});

test("a task that starts over in a new agent gives its delegations the same ids, and equal ones different ids", async () => {
  const { startAgent, nextLink } = scriptedServer(() => ({ toolCalls: [delegation, delegation] }));
  const runs = [];
  for (const attempt of [1, 2]) {
    const agent = startAgent();
    const link = await nextLink();
    deliver(link, attempt);
    await until(() => link.all("call").length === 2);
    runs.push(link.all("call").map(({ params }) => params.message_id));
    agent.stop();
    await until(() => link.socket.readyState === WebSocket.CLOSED);
    expect(link.all("failed")).toEqual([]);
  }
  expect(runs[1]).toEqual(runs[0]);
  expect(new Set(runs[0]).size).toBe(2);
});

test("streamed text adds up to the answer, with what came before a tool call taken back", async () => {
  const { startAgent, nextLink } = scriptedServer(({ last }) =>
    last.role === "tool"
      ? { text: "The folder holds one file 🎉 in all", chunkDelayMs: 15 }
      : { text: "Let me look.", toolCalls: [{ name: "list_files" }] },
  );
  startAgent();
  const link = await nextLink();
  deliver(link);
  const { result } = await link.first("done");
  let shown = "";
  const stages = link.all("text").map(({ offset, delta }) => {
    shown = shown.slice(0, offset) + delta;
    return shown;
  });
  expect(stages).toContain("Let me look.");
  expect(stages).toContain("The ");
  expect(shown).toBe(result);
  expect(link.all("tool").map(({ call }) => call.state)).toEqual(["running", "ok"]);
});

test("a link that falls silent is replaced each time, and only one stays open", async () => {
  const { links, startAgent, nextLink } = scriptedServer();
  startAgent({ silenceMs: 300 });
  for (let round = 0; round < 3; round++) (await nextLink()).silent = true;
  const last = await nextLink();
  await until(() => last.all("heartbeat").length > 25, "heartbeats for longer than the limit on silence");
  expect(links.filter(({ socket }) => socket.readyState === WebSocket.OPEN)).toEqual([last]);
});

test("an agent waits out a pause and a proxy's errors", async () => {
  const refusals = [
    Response.json({ error: "the workspace is paused" }, { status: 409 }),
    new Response("Bad Gateway", { status: 502 }),
    new Response("404 page not found", { status: 404 }),
  ];
  const { startAgent, nextLink } = scriptedServer(undefined, { refusals });
  startAgent();
  expect((await nextLink()).all("ready")[0].card.name).toBe("Ada");
  expect(refusals).toEqual([]);
});

test.each([
  [401, "refused this agent's token"],
  [400, "refused this agent: the reason"],
])("a refusal with status %d ends the agent", async (status, words) => {
  const { links, startAgent } = scriptedServer(undefined, {
    refusals: [Response.json({ error: "the reason" }, { status })],
  });
  expect(await startAgent().ended).toContain(words);
  expect(links).toEqual([]);
});

test.each(Object.entries(FINAL_CLOSE))("the close code for %s ends the agent with its reason", async (name, code) => {
  const { startAgent, nextLink } = scriptedServer();
  const { ended } = startAgent();
  (await nextLink()).socket.close(code, name);
  expect(await ended).toEndWith(`for good: ${name}`);
});

test("a model call that fails while the server is away is made again once it is back", async () => {
  const outage = Promise.withResolvers();
  const { model, startAgent, nextLink } = scriptedServer(() => (model.requests.length === 1 ? outage.promise : "Back"));
  startAgent();
  const first = await nextLink();
  deliver(first);
  await until(() => model.requests.length === 1);
  first.socket.terminate();
  const second = await nextLink();
  outage.resolve({ status: 502 });
  await until(() => second.all("heartbeat").length > 10);
  expect(model.requests).toHaveLength(1);
  deliver(second, 2);
  expect((await second.first("done")).result).toBe("Back");
});
