import { expect } from "bun:test";
import { createRequests } from "../../src/platform/link/requests.ts";
import { linkAs } from "../support/agents.ts";
import { submit } from "../support/client.ts";
import { startPlatform } from "../support/platform.ts";
import { until } from "../support/wait.ts";
import { list, nested, padded, word } from "./sizes.ts";
import { begun, ownAlarms } from "./time.ts";
import { counted, edge, TAKEN, timed } from "./trials.ts";

/** The attempt is `use(size, link)`, each time with a newly linked agent. */
function onLink(use) {
  return async () => {
    const server = await startPlatform();
    return async (size) => use(size, await link(server));
  };
}

async function link(server) {
  const workspace = await server.workspace();
  const agent = await linkAs(workspace);
  const nextTask = () => submit(server.admin, workspace.id, "a").then(agent.nextTask);
  /** Answers a message, and gives the history that came with it. */
  async function turn(result = "", more = {}) {
    const task = await nextTask();
    agent.answer(task, result, more);
    return task.history;
  }
  return { server, agent, nextTask, turn };
}

function frame(frameOf) {
  return onLink((size, { agent }) => {
    agent.ws.send(frameOf(size));
    agent.send({ type: "call", id: 0, name: "peers", params: {} });
    const isAnswered = () => agent.frames.some(({ id }) => id === 0);
    return until(() => (agent.ws.readyState === WebSocket.CLOSED ? "closed" : isAnswered() && TAKEN));
  });
}

function transcript(valueOfSize) {
  return onLink(async (size, { turn }) => {
    await turn("the answer", { transcript: valueOfSize(size) });
    const [past] = await turn();
    return past.transcript ? TAKEN : `only ${past.result}`;
  });
}

const requestsWith = (time) => createRequests({ ...time, send() {}, closed: new AbortController().signal });

export const LINK = {
  "History given": [
    async (limit) => {
      const { turn } = await link(await startPlatform());
      const lengths = [];
      while (lengths.length < 1.5 * limit) lengths.push((await turn()).length);
      expect(lengths).toEqual(list(lengths.length, (turns) => Math.min(turns, limit)));
    },
    edge(
      "left out",
      onLink(async (size, { turn }) => {
        await turn(word(size - "a".length));
        return (await turn()).length === 1 ? TAKEN : "left out";
      }),
      { far: 10 },
    ),
  ],
  "A link frame": [
    edge(
      "closed",
      frame((size) => padded({ type: "newer" }, size)),
      { far: 3 },
    ),
    edge(
      "closed",
      frame((depth) => `{"type":"response","id":1,"result":${nested(depth - 1)}}`),
      { far: 1000 },
    ),
    edge(
      "closed",
      frame((values) => `{"type":"newer","a":[${"0,".repeat(values - 3)}0]}`),
      { far: 4 },
    ),
  ],
  "A delegation or a notice": [
    edge(
      "a message has",
      onLink((size, { agent }) => agent.call("notify", { id: crypto.randomUUID(), message: word(size) })),
      { far: 10 },
    ),
  ],
  "A turn's transcript": [
    edge(
      "only the answer",
      transcript((size) => word(size - '""'.length)),
    ),
    edge(
      "only the answer",
      transcript((depth) => JSON.parse(nested(depth))),
      { far: 4 },
    ),
  ],
  "Open calls from an agent": [
    edge(
      "already open",
      onLink(async (count, { server, agent, nextTask }) => {
        const task = await nextTask();
        const { id } = await agent.delegate(task, await server.workspace(), "a");
        const params = { task_id: task.id, delegation_id: id, timeout_ms: null };
        for (let open = 1; open < count; open++) agent.send({ type: "call", id: -open, name: "wait", params });
        await agent.call("peers");
      }),
      { far: 5 },
    ),
    counted(/^429/, () => {
      const requests = requestsWith(ownAlarms());
      return () => begun(requests.ask("list_files", {}));
    }),
  ],
  "An agent's answer to a listing": [
    timed(/^503/, () => async (ms) => {
      const time = ownAlarms();
      const requests = requestsWith(time);
      const asked = requests.ask("list_files", {});
      await Promise.all([asked, time.pass(ms).then(() => requests.settle({ type: "response", id: 1, result: [] }))]);
    }),
  ],
};
