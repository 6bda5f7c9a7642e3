import { describe, expect, test } from "bun:test";
import { codeOf, collect, connect, PARTS, textIn, VERSIONS } from "./support/a2a-clients.ts";
import { joinSdkAgent } from "./support/a2a-servers.ts";
import { joinAs } from "./support/agents.ts";
import { serveBinary, spawnBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { message } from "./support/client.ts";
import { startModelServer } from "./support/model-server.ts";
import { until } from "./support/wait.ts";

const serve = (env) => serveBinary({ MOLECULE_PROVISIONER: "none", ...env });

function booking({ text, parts, continued }) {
  if (continued) return { artifact: `booked: ${text}` };
  if (text === "book") return { state: "input-required", remark: "Which city?" };
  if (text === "refuse") return { state: "rejected", remark: "Not my job" };
  return text === "hello" ? { artifact: parts } : { reply: `echo: ${text}` };
}

describe.each(VERSIONS.flatMap((caller) => VERSIONS.map((agent) => [caller, agent])))(
  "an SDK client of %s and an SDK agent of %s",
  (callerVersion, agentVersion) => {
    async function pair() {
      const server = await serve();
      const agent = await joinSdkAgent(server, agentVersion, booking);
      const peer = await server.workspace();
      return { agent, client: await connect(callerVersion, server, agent.id, peer.token) };
    }

    test("exchange messages, every kind of part, artifacts and refusals", async () => {
      const { agent, client } = await pair();
      const task = await client.send(PARTS[callerVersion]);
      expect(agent.received[0].parts).toMatchObject(PARTS[agentVersion]);
      expect(task.state).toBe("completed");
      expect(task.artifacts).toEqual([{ artifactId: "made", name: "Report", parts: PARTS[callerVersion] }]);
      expect(await client.get(task.id)).toEqual(task);

      expect(await client.send("hi", { contextId: task.contextId })).toMatchObject({ text: "echo: hi" });
      expect(agent.received[1].contextId).toBe(agent.received[0].contextId);
      expect(await client.send("refuse")).toMatchObject({ state: "rejected", remark: "Not my job" });
      const events = await collect(client.stream("again"));
      expect(events.map(({ text }) => text).join("")).toBe("echo: again");
      expect(events.at(-1).state).toBe("completed");
    });

    test("keep one task through a question and its answer, or cancel it", async () => {
      const { agent, client } = await pair();
      const asked = await client.send("book");
      expect(asked).toMatchObject({ state: "input-required", remark: "Which city?" });
      const reply = { taskId: asked.id, messageId: "reply" };
      const done = await client.send("Oslo", reply);
      expect(done).toMatchObject({ id: asked.id, state: "completed", text: "booked: Oslo" });
      expect(done.history.map(textIn)).toEqual(["book", "Which city?", "Oslo"]);
      expect(await client.get(asked.id)).toEqual(done);
      expect(await client.send("Oslo", reply)).toEqual(done);
      expect(await codeOf(client.send("Rome", { taskId: asked.id }))).toBe(-32004);
      expect(agent.received.map(({ taskId }) => taskId)).toEqual(Array(2).fill(agent.received[0].taskId));

      const dropped = await client.send("book");
      expect(await client.cancel(dropped.id)).toMatchObject({ id: dropped.id, state: "canceled" });
      expect((await client.get(dropped.id)).state).toBe("canceled");
    });
  },
);

test.each(VERSIONS)("an SDK agent of %s answers the proxy and a delegation", async (version) => {
  const server = await serve();
  const lead = await server.workspace();
  const agent = await joinSdkAgent(server, version, booking, { parent_id: lead.id });
  const proxy = (body) => lead.post(`/workspaces/${agent.id}/a2a`, body);

  expect((await proxy({ parts: [{ type: "text", text: "hi" }] })).body.result).toMatchObject({
    kind: "message",
    role: "agent",
    parts: [{ kind: "text", text: "echo: hi" }],
  });
  expect((await proxy(message("", { parts: PARTS["0.3"] }))).body).toMatchObject({
    id: 1,
    result: { kind: "task", status: { state: "completed" }, artifacts: [{ parts: PARTS["0.3"] }] },
  });

  const [first, second] = [await proxy(message("book")), await proxy(message("book"))];
  for (const taskId of [first.headers.get("x-molecule-task-id"), second.body.result.id]) {
    const { result } = (await proxy(message("Oslo", { taskId }))).body;
    expect(textIn(result.artifacts[0])).toBe("booked: Oslo");
  }
  const asked = await proxy({ method: "tasks/get", params: { id: first.body.result.id } });
  expect(asked.body.result).toMatchObject({ kind: "task", status: { state: "completed" } });

  for (const [task, answer] of [
    ["count", "echo: count"],
    ["book", "Which city?"],
  ]) {
    await lead.post(`/workspaces/${lead.id}/delegate`, { target_id: agent.id, task });
    const newest = async () => (await lead.get(`/workspaces/${lead.id}/delegations`)).body[0].response_preview;
    expect(await until(newest)).toBe(answer);
  }
});

describe.each(VERSIONS)("an SDK client of %s", (version) => {
  test("streams from, subscribes to and cancels a real agent", async () => {
    const words = "one two three four five six seven eight";
    const model = startModelServer(({ last }) => ({
      text: last.text.includes("endless") ? "word ".repeat(5000) : words,
      chunkDelayMs: last.text.includes("endless") ? 10 : 40,
    }));
    const server = await serve(model.env("openai"));
    const { id, token } = await server.workspace();
    spawnBinary(["agent", "--url", server.url, "--workspace", id, "--dir", tempDir()], {
      env: { MOLECULE_WORKSPACE_TOKEN: token },
    });
    const client = await connect(version, server, id);

    const events = await collect(client.stream("count"));
    const chunks = events.filter(({ kind }) => kind === "artifact-update");
    expect(events.flatMap(({ state }) => state ?? [])).toEqual(["submitted", "working", "completed"]);
    expect(chunks.length).toBeGreaterThan(2);
    expect(chunks.map(({ text }) => text).join("")).toBe(words);
    expect(chunks.map(({ append }) => Boolean(append))).toEqual(chunks.map((_, index) => index > 0));
    expect(chunks.at(-1).lastChunk).toBe(true);

    const endless = await client.send("endless", { blocking: false });
    await until(async () => (await client.get(endless.id)).text);
    const watching = client.subscribe(endless.id);
    const seen = [(await watching.next()).value, (await watching.next()).value];
    expect(seen).toMatchObject([{ kind: "task", state: "working" }, { append: true }]);
    const canceled = await client.cancel(endless.id);
    expect(canceled.state).toBe("canceled");
    seen.push(...(await collect(watching)));
    expect(seen.at(-1).state).toBe("canceled");
    // Words that come while the cancellation is being stored are taken back by a chunk that does not append.
    const shown = seen.reduce((all, { text, artifact, append }) => (artifact && !append ? text : all + text), "");
    expect(shown).toBe(canceled.text);
    await until(() => model.requests.at(-1).signal.aborted);
    expect(await codeOf(client.cancel(events[0].id))).toBe(-32002);
  });

  test("gets a submitted task from a poll agent, which its reply completes", async () => {
    const server = await serve();
    const agent = await joinAs(server);
    const client = await connect(version, server, agent.id);
    const task = await client.send("when you can");
    expect(task.state).toBe("submitted");
    const watching = client.subscribe(task.id);
    await watching.next();
    const [waiting] = (await agent.get(`/workspaces/${agent.id}/inbox`)).body.tasks;
    expect(waiting.request).toMatchObject({ method: "message/send", params: { message: { role: "user" } } });
    await agent.post(`/tasks/${waiting.id}/reply`, { text: "done" });
    expect(await collect(watching)).toMatchObject([{ text: "done" }, { state: "completed" }]);
    expect(await client.get(task.id)).toMatchObject({ state: "completed", text: "done" });
    expect(await codeOf(client.get("nothing"))).toBe(-32001);
    await expect(collect(client.subscribe("nothing"))).rejects.toThrow("task not found");
  });
});
