import { expect } from "bun:test";
import { join } from "node:path";
import { SERVER_ENGINE } from "../../src/infra/engine.ts";
import { MAX_CALL_BYTES } from "../../src/platform/models/call.ts";
import { probe } from "../../src/platform/models/probe.ts";
import { relayEvents } from "../../src/platform/models/relay.ts";
import { createTally } from "../../src/platform/models/tally.ts";
import { sendWithRetries } from "../../src/platform/models/upstream.ts";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { CLOSED } from "../support/enclosed.ts";
import { startGateway } from "../support/gateway.ts";
import { until } from "../support/wait.ts";
import { padded } from "./sizes.ts";
import { holdTimeouts, stopClock, unlessAborted } from "./time.ts";
import { edge, slow, TAKEN, timed } from "./trials.ts";

const provider = { name: "a", kind: "openai", key: "", base_url: CLOSED };
const busy = (ms) => new Response("busy", { status: 503, headers: { "retry-after-ms": ms } });

async function oneEvent(size) {
  const chunks = ["data: {}".padEnd(size), "\n\n", "data: [DONE]\n\n"].map((chunk) => Buffer.from(chunk));
  const relay = { provider, tally: createTally("openai", "{}"), call: {}, settle: async () => true };
  const last = (await Array.fromAsync(relayEvents(chunks, relay))).at(-1);
  return last.includes("[DONE]") ? TAKEN : last;
}

/** A process that starts as the server does makes calls, of which none is answered until it has made them all. */
async function outgoing(limit) {
  const [held, calls] = [[], limit + 500];
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data: (socket) => held.push(socket) } });
  afterTest(() => listener.stop(true));
  const script = join(tempDir(), "calls.ts");
  await Bun.write(
    script,
    `import { adoptServerEngine } from ${JSON.stringify(join(import.meta.dir, "../../src/infra/engine.ts"))};
    adoptServerEngine();
    for (let made = 1; made <= ${calls}; made++) {
      fetch("http://127.0.0.1:${listener.port}").catch(() => {});
      if (made % 100 === 0) await Bun.sleep(20);
    }
    await Bun.sleep(1000);
    console.log("made");`,
  );
  const child = Bun.spawn([process.execPath, script], { env: {} });
  afterTest(() => child.kill());
  await child.stdout.getReader().read();
  await until(() => held.length >= limit, "the calls to arrive");
  expect(held.length).toBe(limit);
  for (const socket of held.slice(0, calls - limit)) socket.end("HTTP/1.1 204 No Content\r\nconnection: close\r\n\r\n");
  await until(() => held.length === calls, "the waiting calls to follow");
}

export const MODELS = {
  "Tokens of a workspace": [
    edge(
      /^402/,
      () => async (input) => {
        const { call, platform } = await startGateway(() => ({ text: "a", usage: { input: input - 1, output: 1 } }));
        stopClock(platform);
        await call();
        return call();
      },
      { under: 1, over: 0, far: 2 },
    ),
  ],
  "A reply that is not streamed": [
    slow(
      MAX_CALL_BYTES,
      edge(
        "is larger than",
        () => async (size) => (await startGateway(() => new Response(padded({ choices: [] }, size)))).call(),
        { far: 3 },
      ),
    ),
    edge("broke off", () => oneEvent, { far: 3 }),
  ],
  "Retries of a call": [
    edge("refused", () => async (failures) => {
      let calls = 0;
      const send = async () => (calls++ < failures ? busy(0) : new Response());
      const { type } = await sendWithRetries({ send, signal: new AbortController().signal }, {});
      return type === "accepted" ? TAKEN : type;
    }),
    // The caller leaves at once, so a call that has begun to wait ends as abandoned.
    edge("refused", () => async (ms) => {
      const leaving = new AbortController();
      const send = async () => leaving.abort() ?? busy(ms);
      const { type } = await sendWithRetries({ send, signal: leaving.signal }, {});
      return type === "abandoned" ? TAKEN : type;
    }),
  ],
  "Outgoing requests at once": [slow(Number(SERVER_ENGINE.BUN_CONFIG_MAX_HTTP_REQUESTS), outgoing)],
  "A provider's test": [
    timed("no answer within", () => {
      const timeouts = holdTimeouts();
      return async (ms) => {
        const send = (_, { signal }) =>
          unlessAborted(
            signal,
            timeouts.pass(ms).then(() => Response.json({ data: [] })),
          );
        return (await probe({ ...provider, send })).error ?? TAKEN;
      };
    }),
  ],
};
