import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { calling, startCompany } from "./support/company.ts";
import { until } from "./support/wait.ts";

const texts = (request) => request.messages.map(({ text }) => text);
const inTurn =
  (...replies) =>
  () =>
    replies.shift();
const essay = (number) => `Essay ${number}: ${"lorem ipsum ".repeat(200)}`.trim();

describe.each(["openai", "anthropic"])("with a model in the %s format", (kind) => {
  async function start(script, { files, ...options } = {}) {
    const company = await startCompany(script, { kind, ...options });
    const stateWindow = (tokens) =>
      company.admin.put("/settings/models", { context_windows: { [`${kind}:test-model`]: tokens } });
    if (options.statedWindow) expect((await stateWindow(options.statedWindow)).status).toBe(200);
    return { ...company, agent: await company.hire({ files }), requests: company.model.requests };
  }

  test("an answer comes from the model, and its tokens are counted against the task", async () => {
    const { agent } = await start(({ last }) => ({ text: `Heard: ${last.text}`, usage: { input: 11, output: 3 } }));
    expect(await agent.ask("Grüße 🎉")).toBe("Heard: Grüße 🎉");
    expect((await agent.tasks())[0].usage).toMatchObject({ input_tokens: 11, output_tokens: 3 });
  });

  test("an empty stream that ends in stop is asked for again", async () => {
    const { agent, requests } = await start(inTurn("", " \n", "Here it is"));
    expect(await agent.ask("Hello")).toBe("Here it is");
    expect(requests[1].system).toContain("Your last reply was empty");
  });

  test("a model that stays empty fails the task, and no answer is made up", async () => {
    const { agent, requests } = await start(() => "");
    await expect(agent.ask("Hello")).rejects.toThrow(`${kind}:test-model gave an empty reply 3 times`);
    expect(requests).toHaveLength(3);
  });

  test("tool calls split over chunks run whole and in order", async () => {
    const content = 'A "quoted" line\nwith \\ and 🎉, long enough for many chunks';
    const toolCalls = [
      { name: "write_file", input: { path: "notes/a.txt", content } },
      { name: "read_file", input: { path: "/workspace/notes/a.txt" } },
    ];
    const { agent } = await start(({ last }) => (last.role === "tool" ? last.text : { toolCalls }));
    expect(await agent.ask("Write it down")).toBe(content);
    expect(readFileSync(join(agent.dir, "notes/a.txt"), "utf8")).toBe(content);
  });

  test.each([
    ["bad JSON arguments", calling("list_files", '{"path": "a'), "not a valid JSON object"],
    ["a list for arguments", calling("list_files", '["a"]'), "not a valid JSON object"],
    ["null for arguments", calling("read_file", "null"), "not a valid JSON object"],
    ["a missing argument", calling("write_file", { path: "a" }), 'needs the argument "content"'],
    ["an unknown tool", calling("run_code", {}), "there is no such tool"],
    ["the output limit", { ...calling("write_file", '{"path": "a", "con'), truncated: true }, "send less"],
  ])("a call with %s goes back to the model as an error that it can mend", async (_, reply, words) => {
    const { agent, requests } = await start(inTurn(reply, calling("list_files", ""), "Mended"));
    expect(await agent.ask("Go")).toBe("Mended");
    expect(requests[1].last.text).toContain(words);
    expect((await agent.tasks())[0].tool_calls.map(({ state }) => state)).toEqual(["error", "ok"]);
  });

  test.each([
    ["stated", { statedWindow: 4096 }, 0],
    ["revealed only by the provider's error", {}, 1],
  ])("history is trimmed to a 4,096-token window that is %s", async (_, options, refusals) => {
    const { agent, requests } = await start(() => "Noted", { contextWindow: 4096, ...options });
    for (let number = 1; number <= 10; number++) expect(await agent.ask(essay(number))).toBe("Noted");
    expect(requests.filter(({ refusal }) => refusal)).toHaveLength(refusals);
    expect(texts(requests.at(-1)).slice(-3)).toEqual([essay(9), "Noted", essay(10)]);
    expect(texts(requests.at(-1))).not.toContain(essay(1));
  });

  test("history is halved until it passes when the error gives no figure", async () => {
    const { agent, requests } = await start(({ messages }) =>
      messages.length > 5 ? { status: 400, error: "Context size has been exceeded." } : "Noted",
    );
    for (let number = 1; number <= 6; number++) expect(await agent.ask(essay(number))).toBe("Noted");
    expect(texts(requests.at(-1))).toContain(essay(5));
  });

  test("a tool result larger than the window is cut, and says so", async () => {
    const script = ({ last }) => (last.role === "tool" ? last.text : calling("read_file", { path: "big.txt" }));
    const { agent } = await start(script, { contextWindow: 4096 });
    writeFileSync(join(agent.dir, "big.txt"), "0123456789".repeat(3000));
    expect(await agent.ask("Read it")).toMatch(/^(0123456789){200,}\d*…\n\[cut to fit: \d+ of 30000 characters\]$/);
  });

  test.each([
    ["stated", { statedWindow: 4096 }],
    ["unstated", {}],
  ])("a message larger than the %s window fails clearly, and the conversation goes on", async (_, options) => {
    const { agent } = await start(() => "Noted", { contextWindow: 4096, ...options });
    await expect(agent.ask("word ".repeat(6000))).rejects.toThrow(/do not fit the context window.*4096/);
    expect(await agent.ask("Short")).toBe("Noted");
  });

  test("a provider's error fails the task in its own words", async () => {
    const { agent, requests } = await start(() => ({ status: 400, error: "Your credit balance is too low." }));
    await expect(agent.ask("Hello")).rejects.toThrow("Your credit balance is too low.");
    expect(requests).toHaveLength(1);
  });

  test("an error in the middle of a stream fails the task in its own words", async () => {
    const event = 'event: error\ndata: {"type":"error","error":{"type":"api_error","message":"The GPU fell over"}}\n\n';
    const { agent } = await start(() => new Response(event, { headers: { "content-type": "text/event-stream" } }));
    await expect(agent.ask("Hello")).rejects.toThrow("The GPU fell over");
  });

  test("a stream that breaks off is asked for again, and its half is never the answer", async () => {
    const { [kind]: format } = await import(`./support/model-server-${kind}.ts`);
    const events = [...format.events({ text: "Half an", pieces: ["Half ", "an"], calls: [] }, { model: "test-model" })];
    const half = events.slice(0, events.findIndex((event) => event.includes('"an"')) + 1).join("");
    const broken = new Response(half, { headers: { "content-type": "text/event-stream" } });
    const { agent } = await start(inTurn(broken, "A whole answer"));
    expect(await agent.ask("Hello")).toBe("A whole answer");
  });

  test("an answer that hit the output limit says so", async () => {
    const { agent } = await start(() => ({ text: "It began", truncated: true }));
    expect(await agent.ask("Hello")).toMatch(/^It began\n\n.*output limit/);
  });

  test("a conversation remembers its tool calls, and another one sees none of it", async () => {
    const { agent, requests } = await start(inTurn(calling("list_files", {}), "One file", "Still one", "No idea"));
    await agent.ask("What is there?", { contextId: "a" });
    await agent.ask("And now?", { contextId: "a" });
    await agent.ask("And here?", { contextId: "b" });
    expect(texts(requests[2])).toEqual([
      "What is there?",
      "",
      expect.stringContaining("AGENTS.md"),
      "One file",
      "And now?",
    ]);
    expect(texts(requests[3])).toEqual(["And here?"]);
  });

  test("a sender's own history takes the place of the stored one", async () => {
    const { agent, requests } = await start(() => "Yes");
    await agent.ask("Stored");
    const item = (role, text) => ({ role, parts: [{ kind: "text", text }] });
    const history = [
      item("agent", "Welcome"),
      null,
      item("user", "One"),
      item("user", "Two"),
      item("agent", "Both"),
      item("user", "Now"),
    ];
    await agent.ask("Now", { metadata: { history } });
    expect(texts(requests[1])).toEqual(["(no message)", "Welcome", "One\n\nTwo", "Both", "Now"]);
  });

  test("cancelling a task aborts its model call, and the agent takes the next", async () => {
    const { agent, admin, requests } = await start(inTurn({ text: "word ".repeat(2000), chunkDelayMs: 20 }, "Next"));
    const asked = agent.ask("Ramble").catch((error) => error);
    await until(() => requests.length === 1);
    await admin.post(`/tasks/${(await agent.tasks())[0].id}/cancel`);
    await until(() => requests[0].signal.aborted, "the provider's request to be aborted");
    expect(await asked).toBeInstanceOf(Error);
    expect(await agent.ask("Again")).toBe("Next");
  });
});

describe("limits", () => {
  const limited = (limit) => ({ files: { "config.yaml": `compliance: { ${limit} }` } });

  test("a model that is told its tool calls are used up may still answer", async () => {
    const { hire } = await startCompany(({ last }) =>
      last.text.includes("used up") ? "So far" : calling("list_files"),
    );
    const agent = await hire(limited("max_tool_calls_per_task: 2"));
    expect(await agent.ask("Go")).toBe("So far");
    expect((await agent.tasks())[0].tool_calls.map(({ state }) => state)).toEqual(["ok", "ok", "error"]);
  });

  test("a model that calls tools for ever fails the task", async () => {
    const { hire, model } = await startCompany(() => calling("list_files"));
    const agent = await hire(limited("max_tool_calls_per_task: 2"));
    await expect(agent.ask("Go")).rejects.toThrow("limit of 2 tool calls");
    expect(model.requests).toHaveLength(4);
  });

  test("a task that runs out of time fails, and its model call is aborted", async () => {
    const { hire, model } = await startCompany(() => ({ text: "word ".repeat(2000), chunkDelayMs: 20 }));
    const agent = await hire(limited("max_task_duration_seconds: 2"));
    await expect(agent.ask("Go")).rejects.toThrow("limit of 2 s");
    await until(() => model.requests[0].signal.aborted);
  });
});
