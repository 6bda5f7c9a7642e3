import { openSession } from "../../src/agent/acp/session.ts";
import { afterTest } from "../support/cleanup.ts";
import { inCode } from "./page.ts";
import { pluginSetup } from "./programs.ts";
import { KIB, MIB, padded, word } from "./sizes.ts";
import { holdTimers } from "./time.ts";
import { edge, slow, timed } from "./trials.ts";

const { signal } = new AbortController();
const update = (sessionUpdate, text) => ({
  jsonrpc: "2.0",
  method: "session/update",
  params: { sessionId: "a", update: { sessionUpdate, content: { type: "text", text } } },
});

/** A coding agent in place of a child process. It answers once `ready`, and a prompt after the lines of `turn`. */
function open({ ready, turn = [] }) {
  const ended = Promise.withResolvers();
  const { readable, writable } = new TransformStream();
  const output = writable.getWriter();
  let running = true;
  const print = (line) => running && output.write(Buffer.from(`${line}\n`)).catch(() => {});
  async function answer({ id, method, params }) {
    await ready;
    if (method === "session/prompt") for (const line of turn) if (running) await print(line());
    const result = { protocolVersion: params.protocolVersion, sessionId: "a", stopReason: "end_turn" };
    await print(JSON.stringify({ jsonrpc: "2.0", id, result }));
  }
  function stop(cause) {
    running = false;
    output.close().catch(() => {});
    ended.resolve(`was stopped: ${cause}`);
    return ended.promise;
  }
  afterTest(stop);
  const stdin = new WritableStream({ write: (bytes) => void answer(JSON.parse(Buffer.from(bytes))) });
  const child = { stdin, stdout: readable, ended: ended.promise, stop, errors: () => "" };
  return openSession(child, { server: {}, cwd: "/", systemPrompt: "", signal });
}

function prompted(turnOf) {
  return () => async (size) =>
    void (await (await open({ turn: turnOf(size) })).prompt(["a"], { signal, showText() {} }));
}

export const CODING_AGENTS = {
  "A plugin's `setup.sh`": [
    pluginSetup,
    timed("opened no session", () => {
      const timers = holdTimers();
      return (ms) => open({ ready: timers.pass(ms) });
    }),
  ],
  "A coding agent's answer": [
    edge(
      "its answer grew",
      prompted((size) => [() => JSON.stringify(update("agent_message_chunk", word(size)))]),
      { far: 4 },
    ),
    slow(
      MIB * inCode("agent/acp/session.ts", "MAX_TURN_MIB"),
      edge(
        "in one task",
        prompted((size) =>
          Array(Math.floor(size / (256 * KIB))).fill(() => padded(update("agent_thought_chunk", "a"), 256 * KIB - 1)),
        ),
        { under: 1 },
      ),
    ),
  ],
};
