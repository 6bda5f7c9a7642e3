import { describe, expect, test } from "bun:test";
import { createAnthropic } from "@ai-sdk/anthropic";
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { jsonSchema, stepCountIs, streamText } from "ai";
import { KINDS, openStream, PATHS, prompt, readUntil, startGateway, textChunk } from "./support/gateway.ts";
import { MODEL_KEY } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

describe.each(KINDS)("in the %s format", (kind) => {
  test("a client library streams a tool call split over chunks, with the workspace's token as its key", async () => {
    const input = { city: "Zürich 🏔", days: [1, 2, 3] };
    const { platform, agent, base, metrics } = await startGateway(
      ({ last }) => ({
        ...(last.role === "tool" ? { text: `It is ${last.text}` } : { toolCalls: [{ name: "weather", input }] }),
        usage: { input: 100, output: 7 },
      }),
      { kind },
    );
    const create = kind === "openai" ? createOpenAICompatible : createAnthropic;
    const result = streamText({
      model: create({ name: "gateway", baseURL: `${platform.url}${base}/v1`, apiKey: agent.token })("test-model"),
      prompt: "The weather?",
      maxOutputTokens: 100,
      stopWhen: stepCountIs(2),
      tools: { weather: { inputSchema: jsonSchema({ type: "object" }), execute: ({ city }) => `cold in ${city}` } },
    });

    expect(await result.text).toBe("It is cold in Zürich 🏔");
    expect(await metrics()).toMatchObject({ total_calls: 2, input_tokens: 200, output_tokens: 14, estimated_calls: 0 });
  });

  test("the provider gets its own key and nothing that identifies the workspace", async () => {
    const { model, agent, base } = await startGateway(() => "Hi", { kind });
    const headers = { "x-api-key": agent.token, cookie: `t=${agent.token}`, "x-molecule-task-id": agent.id };
    const { status, body } = await agent.post(`${base}/${PATHS[kind]}?key=${agent.token}`, prompt(), headers);

    expect(status).toBe(200);
    expect(kind === "openai" ? body.choices[0].message.content : body.content[0].text).toBe("Hi");
    const received = JSON.stringify(model.requests[0].headers);
    expect(received).toContain(MODEL_KEY);
    expect(received).not.toContain(agent.token);
    expect(received).not.toContain(agent.id);
    expect(model.requests[0].body).toEqual(prompt());
  });

  test("only inference paths are passed on", async () => {
    const { model, agent, base } = await startGateway(() => "Hi", { kind });
    const paths = ["v1/files", "v1/messages/batches", "v1/fine_tuning/jobs", "v1/constructor", "", "v1"];
    for (const path of [...paths, `${PATHS[kind]}%2f..%2ffiles`, `${PATHS[kind]}/x`]) {
      const { status, body } = await agent.post(`${base}/${path}`, prompt());
      expect([path, status, body.error]).toEqual([path, 404, expect.stringContaining(`/${PATHS[kind]}`)]);
    }
    expect(model.requests).toEqual([]);
  });
});

test("only the workspace's own token may call", async () => {
  const { model, platform, base } = await startGateway(() => "Hi");
  const other = await platform.workspace({ name: "Other" });
  const callers = [platform.anonymous, other, platform.as(null, { "x-api-key": other.token }), platform.admin];
  const answers = await Promise.all(callers.map((caller) => caller.post(`${base}/${PATHS.openai}`, prompt())));

  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401, 403]);
  expect(model.requests).toEqual([]);
});

test("a bad call is refused with its cause, and reaches no provider", async () => {
  const { model, agent, base, metrics } = await startGateway(() => "Hi");
  const url = `${base}/${PATHS.openai}`;
  const deep = `{"model":"m","stream":true,"messages":${"[".repeat(200_000)}${"]".repeat(200_000)}}`;
  for (const [path, body, status, cause] of [
    [url, "{", 400, "invalid JSON"],
    [url, deep, 400, "invalid JSON"],
    [url, "null", 400, "model is required"],
    [url, prompt({ model: 7 }), 400, "model is required"],
    [url, prompt({ model: "a\0b" }), 400, "model is required"],
    [url, prompt({ model: "a\ud800" }), 400, "model is required"],
    [url.replace("/openai/", "/nobody/"), prompt(), 404, '"nobody"'],
    [url, new Uint8Array(64 * 1024 * 1024 + 1), 413, "64 MiB"],
  ]) {
    expect(await agent.post(path, body)).toMatchObject({ status, body: { error: expect.stringContaining(cause) } });
  }
  expect(model.requests).toEqual([]);
  expect((await metrics()).total_calls).toBe(0);
});

test("a prompt of many megabytes, with NUL and half a surrogate pair, arrives unchanged", async () => {
  const { model, call } = await startGateway(() => "Hi");
  const content = `\0\ud83d ${"word ".repeat(1_000_000)}`;
  expect((await call({ stream: true, messages: [{ role: "user", content }] })).status).toBe(200);
  expect(model.requests[0].last.text === content).toBe(true);
});

test("each event is passed on as it comes, whatever its line ends and however it is cut", async () => {
  const reply = openStream();
  const { open } = await startGateway(() => reply.response);
  reply.send(": thinking\r\n\r\n");
  const response = await open();
  expect(response.headers.get("x-accel-buffering")).toBe("no");
  await readUntil(response, ": thinking\n\n");

  const event = `data:${JSON.stringify(textChunk("first"))}\r\n\r\n`;
  reply.send(event.slice(0, 20));
  await Bun.sleep(5);
  reply.send(event.slice(20));
  expect(await readUntil(response, "\n\n")).toBe(`data: ${JSON.stringify(textChunk("first"))}\n\n`);

  reply.send("data: [DONE]");
  reply.end();
  expect(await readUntil(response, "\n\n")).toBe("data: [DONE]\n\n");
});

test("a caller that leaves in mid-stream ends the provider's work, and what it used is counted", async () => {
  const reply = openStream();
  const { model, open, metrics } = await startGateway(() => reply.response);
  reply.send(textChunk("x".repeat(400)));
  const caller = new AbortController();
  await readUntil(await open(caller.signal), "xxx");
  caller.abort();

  await until(() => model.requests[0].signal.aborted);
  await until(async () => (await metrics()).total_calls > 0);
  expect(await metrics()).toMatchObject({ total_calls: 1, output_tokens: 100, estimated_calls: 1 });
});

test("so does a caller that leaves before the reply begins", async () => {
  const { model, open, metrics } = await startGateway(() => new Promise(() => {}));
  const caller = new AbortController();
  open(caller.signal).catch(() => {});
  await until(() => model.requests.length > 0);
  caller.abort();

  await until(() => model.requests[0].signal.aborted);
  await until(async () => (await metrics()).total_calls > 0);
  expect(await metrics()).toMatchObject({ total_calls: 1, output_tokens: 0, estimated_calls: 1 });
});

test("usage is asked for on the caller's behalf, and shown only to a caller that asked", async () => {
  const { call, metrics } = await startGateway(() => ({ text: "Hi", usage: { input: 11, output: 3 } }));
  expect((await call({ stream: true })).body).not.toContain("prompt_tokens");
  expect((await call({ stream: true, stream_options: { include_usage: true } })).body).toContain('"prompt_tokens":11');
  expect(await metrics()).toMatchObject({ input_tokens: 22, output_tokens: 6, estimated_calls: 0 });
});

test("a provider that refuses stream_options is asked again without it", async () => {
  const detail = [{ type: "extra_forbidden", loc: ["body", "stream_options"] }];
  const { model, call } = await startGateway(({ body }) =>
    body.stream_options ? Response.json({ message: { detail } }, { status: 422 }) : "Bonjour",
  );
  const { status, body } = await call({ stream: true, stream_options: { include_usage: true } });
  expect([status, body]).toEqual([200, expect.stringContaining("Bonjour")]);
  expect(model.requests).toHaveLength(2);
});
