import { describe, expect, test } from "bun:test";
import { afterTest } from "./support/cleanup.ts";
import { KINDS, openStream, readUntil, startGateway, textChunk } from "./support/gateway.ts";
import { MODEL_KEY, startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

const AT_ONCE = { "retry-after": "0" };

describe.each(KINDS)("in the %s format", (kind) => {
  test("429 and 5xx are retried, and the call counts once", async () => {
    const statuses = [429, 500, 529];
    const script = () => (statuses.length > 0 ? { status: statuses.shift(), headers: AT_ONCE } : "At last");
    const { model, call, metrics } = await startGateway(script, { kind });

    expect((await call({ stream: true })).body).toContain("last");
    expect(model.requests).toHaveLength(4);
    expect((await metrics()).total_calls).toBe(1);
  });

  test("an overflow of the window is not retried, and comes back in the provider's words", async () => {
    const { model, call, metrics } = await startGateway(() => "Hi", { kind, contextWindow: 4096 });
    const { status, body } = await call({ messages: [{ role: "user", content: "word ".repeat(5000) }] });

    expect([status, body.error.message]).toEqual([400, expect.stringContaining("4096")]);
    expect(model.requests.map(({ refusal }) => refusal)).toEqual([body.error.message]);
    expect((await metrics()).total_calls).toBe(0);
  });

  test("a provider that is down is named, with its address", async () => {
    const { model, call } = await startGateway(() => "Hi", { kind });
    model.stop();
    const { status, body } = await call();
    expect(status).toBe(502);
    expect(body.error.message).toBe(
      `the model provider ${kind} cannot be reached at ${model.url} (nothing answers there)`,
    );
  });
});

test("after five attempts the provider's last word is passed on", async () => {
  const { model, call } = await startGateway(() => ({ status: 503, error: "Overloaded", headers: AT_ONCE }));
  const { status, body, headers } = await call();
  expect([status, body.error.message, headers.get("x-should-retry")]).toEqual([503, "Overloaded", "false"]);
  expect(model.requests).toHaveLength(5);
});

test("no retry comes before the provider's Retry-After", async () => {
  const times = [];
  const { call } = await startGateway(() =>
    times.push(performance.now()) === 1 ? { status: 429, headers: { "retry-after": "1" } } : "Hi",
  );
  expect((await call()).status).toBe(200);
  expect(times[1] - times[0]).toBeGreaterThan(990);
});

test("a wait of an hour, or an account without credit, is reported at once", async () => {
  const replies = [
    { status: 429, headers: { "retry-after": "3600" } },
    Response.json({ error: { message: "Check your plan", code: "insufficient_quota" } }, { status: 429 }),
  ];
  const { model, call } = await startGateway(() => replies.shift());
  expect((await call()).headers.get("retry-after")).toBe("3600");
  expect((await call()).body.error.code).toBe("insufficient_quota");
  expect(model.requests).toHaveLength(2);
});

test("a caller that leaves during a wait is not retried for, nor charged", async () => {
  const { model, open, metrics } = await startGateway(() => ({ status: 429, headers: { "retry-after-ms": "600" } }));
  const caller = new AbortController();
  open(caller.signal).catch(() => {});
  await until(() => model.requests.length > 0);
  await Bun.sleep(200);
  caller.abort();
  await Bun.sleep(600);

  expect(model.requests).toHaveLength(1);
  expect((await metrics()).total_calls).toBe(0);
});

test("whatever form an error has, the caller can read its words, less any secret", async () => {
  const secret = 'pa"ss/word\\1';
  const words = `no ${MODEL_KEY} or ${secret} for test-model`;
  const json = (body, status = 400) => Response.json(body, { status });
  const replies = [
    json({ error: { message: words } }),
    json({ error: words }),
    json({ object: "error", message: words }),
    json({ detail: words }),
    json([{ error: { message: words } }]),
    json({ error: { message: words } }, 200),
    new Response(JSON.stringify({ error: words }).replaceAll("/", "\\/").replace("sk-", "\\u0073k-"), { status: 400 }),
    new Response(words, { status: 403 }),
    new Response(`<html><head><title>${words}</title></head></html>`, { status: 413 }),
  ];
  const statuses = replies.map(({ status }) => (status === 200 ? 502 : status));
  const { platform, agent, call, metrics } = await startGateway(() => replies.shift());
  await agent.put(`/workspaces/${agent.id}/secrets`, { key: "PASSWORD", value: secret });
  await agent.put(`/workspaces/${agent.id}/model`, { model: "test-model" });

  for (const status of statuses) {
    const message = "no [redacted] or [redacted] for test-model";
    expect(await call()).toMatchObject({ status, body: { error: { message } } });
  }
  expect((await metrics()).total_calls).toBe(0);
  expect(platform.logs.join("")).not.toContain(MODEL_KEY);
});

test("an error in mid-stream ends it, less any secret", async () => {
  const reply = openStream();
  const { call, metrics } = await startGateway(() => reply.response, { kind: "anthropic" });
  const error = (message) => JSON.stringify({ type: "error", error: { type: "overloaded_error", message } });
  reply.send(`event: error\ndata: ${error(`Overloaded for ${MODEL_KEY}`)}\n\n`);

  expect((await call({ stream: true })).body).toBe(`event: error\ndata: ${error("Overloaded for [redacted]")}\n\n`);
  expect((await metrics()).total_calls).toBe(1);
});

test.each(["ends early", "is cut"])("a stream that %s ends in an error, and is counted", async (how) => {
  const reply = openStream();
  const { model, open, metrics } = await startGateway(() => reply.response);
  reply.send(textChunk("Half an ans"));
  const response = await open();
  await readUntil(response, "Half an ans");
  reply.send('data: {"choices":[{"del');
  if (how === "is cut") model.stop();
  else reply.end();

  const { error } = JSON.parse((await readUntil(response, "\n\n")).slice("data: ".length));
  expect(error).toEqual({ type: "stream_interrupted", message: expect.stringContaining("broke off") });
  expect(await metrics()).toMatchObject({ total_calls: 1, estimated_calls: 1 });
});

test("a redirect is reported, and the key does not follow it", async () => {
  const elsewhere = startModelServer(() => "Hi");
  const location = `${elsewhere.url}/v1/messages`;
  const { call } = await startGateway(() => Response.redirect(location, 307), { kind: "anthropic" });

  expect(await call()).toMatchObject({ status: 502, body: { error: { message: expect.stringContaining(location) } } });
  expect(elsewhere.requests).toEqual([]);
});

test("a web page in place of a model points to the base URL", async () => {
  const page = () => new Response("<title>Sign in</title>", { headers: { "content-type": "text/html" } });
  const { call } = await startGateway(page);
  const { status, body } = await call({ stream: true });
  expect([status, body.error.message]).toEqual([502, expect.stringMatching(/base URL.*Sign in/)]);
});

test("a connection that is dropped before any answer is tried again", async () => {
  let connections = 0;
  const reply = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}";
  const socket = {
    open: () => void connections++,
    data: (open) => (connections === 1 ? open.terminate() : open.end(reply)),
  };
  const flaky = Bun.listen({ hostname: "127.0.0.1", port: 0, socket });
  afterTest(() => flaky.stop(true));
  const { call } = await startGateway(() => "", { env: { OPENAI_BASE_URL: `http://127.0.0.1:${flaky.port}` } });

  expect([(await call()).status, connections]).toEqual([200, 2]);
});
