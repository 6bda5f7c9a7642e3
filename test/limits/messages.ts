import { createProgress } from "../../src/platform/delivery/progress.ts";
import { timeoutOf } from "../../src/platform/proxy/timeout.ts";
import { joinAs, linkAs, rpcReply, startPushAgent } from "../support/agents.ts";
import { message, submit } from "../support/client.ts";
import { startPlatform } from "../support/platform.ts";
import { until } from "../support/wait.ts";
import { inCode } from "./page.ts";
import { nested, padded, word } from "./sizes.ts";
import { stopClock, waitOf } from "./time.ts";
import { capped, counted, edge, elsewhere, TAKEN, timed } from "./trials.ts";

const send = (sender, { id }) => sender.post(`/workspaces/${id}/a2a`, message("a"));
const progress = () => createProgress({ events: { elsewhere() {}, announce() {} } });

/** The attempt sends a message to a push agent, whose answer is `bodyOf(size)`. */
function pushAnswer(bodyOf) {
  return async () => {
    const server = await startPlatform();
    return async (size) => {
      const { url } = startPushAgent(() => new Response(bodyOf(size)));
      return send(server.admin, await joinAs(server, { url }));
    };
  };
}

async function twoPeers() {
  const server = await startPlatform();
  return { server, peers: [await joinAs(server), await joinAs(server)] };
}

export const MESSAGES = {
  "A delegation's `idempotency_key`": [
    edge(/^400 .*idempotency_key/, async () => {
      const [from, to] = (await twoPeers()).peers;
      return (size) =>
        from.post(`/workspaces/${from.id}/delegate`, { target_id: to.id, task: "a", idempotency_key: word(size) });
    }),
  ],
  "An answer by": [
    edge(
      /^413/,
      async () => {
        const server = await startPlatform();
        const agent = await joinAs(server);
        const id = await submit(server.admin, agent.id, "a");
        return (size) => agent.post(`/tasks/${id}/reply`, padded({ text: "a" }, size));
      },
      { far: 5 },
    ),
  ],
  "A push agent's answer": [
    edge(
      /^502 .*is larger than/,
      pushAnswer((size) => padded(rpcReply({ id: 1 }, "a"), size)),
      { far: 5 },
    ),
    edge(
      /^502 .*too deeply/,
      pushAnswer((depth) => `{"result":${nested(depth - 1)}}`),
      { far: 1000 },
    ),
  ],
  "Tasks in a chain": [
    counted(/^409 .*MOLECULE_MAX_HOPS/, async () => {
      const { server, peers } = await twoPeers();
      return async (number) => {
        const answer = await send(number === 1 ? server.admin : peers[1], peers[0]);
        if (answer.status === 200) peers.reverse();
        return answer;
      };
    }),
  ],
  "Tasks below one message": [
    counted(
      /^409 .*MOLECULE_MAX_TASKS_PER_ROOT/,
      async () => {
        const { server, peers } = await twoPeers();
        await send(server.admin, peers[0]);
        return () => send(...peers);
      },
      { far: 1.5 },
    ),
  ],
  "Deliveries cut short": [
    elsewhere(
      inCode("platform/delivery/upkeep.ts", "MAX_ATTEMPTS"),
      "src/platform/link/link.test.ts",
      "a task that is interrupted three times",
    ),
    elsewhere(
      inCode("platform/delivery/push.ts", "MAX_BUSY_ATTEMPTS"),
      "src/platform/delivery/push.test.ts",
      "a message is tried five times at most",
    ),
  ],
  "A call that waits": [
    timed(/^504/, async () => {
      const server = await startPlatform();
      const pass = stopClock(server);
      return async (ms, isOver) => {
        const workspace = await server.workspace();
        const agent = await linkAs(workspace);
        const call = send(server.admin, workspace);
        const task = await agent.nextTask();
        await pass(ms);
        if (!isOver) agent.answer(task, "a");
        return call;
      };
    }),
  ],
  "`X-Timeout`": [
    capped(() => (ms) => 1000 * timeoutOf({ headers: new Headers({ "x-timeout": ms / 1000 }) }), { step: 1000 }),
  ],
  "A push agent's silence": [
    timed(/^504/, async () => {
      const server = await startPlatform();
      const pass = stopClock(server);
      return async (ms, isOver) => {
        const answer = Promise.withResolvers();
        const { url, requests } = startPushAgent(() => answer.promise);
        const call = send(server.admin, await joinAs(server, { url }));
        await until(() => requests.length > 0);
        await pass(ms);
        if (!isOver) answer.resolve("a");
        return call;
      };
    }),
  ],
  "An inbox poll's": [
    capped(
      async () => {
        const agent = await joinAs(await startPlatform());
        return waitOf((seconds) => agent.get(`/workspaces/${agent.id}/inbox?wait=${seconds}`));
      },
      { step: 1000 },
    ),
  ],
  "Streamed text": [
    edge(
      "not shown",
      () => (size) => {
        const shown = progress();
        shown.text({ id: "a" }, 0, "a");
        shown.text({ id: "a" }, 1, word(size - 1));
        return shown.of("a").partial_result.length === size ? TAKEN : "not shown";
      },
      { far: 5 },
    ),
    capped(() => (count) => {
      const shown = progress();
      for (let id = 0; id < count; id++) shown.tool({ id: "a" }, { id });
      return shown.of("a").tool_calls.length;
    }),
  ],
};
