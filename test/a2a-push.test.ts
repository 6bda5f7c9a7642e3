import { describe, expect, test } from "bun:test";
import { codeOf, connect, partsOf, VERSIONS } from "./support/a2a-clients.ts";
import { cardOf } from "./support/a2a-servers.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { message } from "./support/client.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

/** The SDK's servers never answer a blocking call early, so these agents are scripted. */
async function scripted(version, respond, card = (url) => cardOf(version, url)) {
  const server = await startPlatform();
  const agent = startPushAgent(async (envelope) => {
    const step = await respond(envelope.method.match(/send|get|cancel/i)[0].toLowerCase(), envelope);
    if (step instanceof Response) return step;
    if (step.error) return { jsonrpc: "2.0", id: envelope.id, ...step };
    const state = version === "1.0" ? `TASK_STATE_${step.state.toUpperCase().replace("-", "_")}` : step.state;
    const artifacts = step.text && [{ artifactId: "a", parts: partsOf(version, step.text) }];
    const task = { id: "its-own", contextId: "its-context", status: { state }, artifacts };
    const result = version === "0.3" ? { kind: "task", ...task } : envelope.method === "SendMessage" ? { task } : task;
    return { jsonrpc: "2.0", id: envelope.id, result };
  });
  const workspace = await joinAs(server, { url: agent.url });
  await workspace.post("/registry/update-card", { workspace_id: workspace.id, agent_card: card(agent.url) });
  return {
    server,
    agent,
    client: await connect("1.0", server, workspace.id),
    proxy: (body, sender = server.admin) => sender.post(`/workspaces/${workspace.id}/a2a`, body),
    newest: async () => (await server.admin.get("/tasks")).body.tasks[0],
  };
}

describe.each(VERSIONS)("a push agent of %s", (version) => {
  test("that answers early is asked until its task ends, past a hiccup", async () => {
    const steps = [
      { state: "submitted" },
      new Response("", { status: 503 }),
      { state: "working" },
      { state: "completed", text: "42" },
    ];
    const { agent, proxy, newest } = await scripted(version, () => steps.shift());
    expect((await proxy(message("count"))).body).toMatchObject({ id: 1, result: { status: { state: "completed" } } });
    expect(await newest()).toMatchObject({ state: "completed", result: "42" });
    expect(agent.requests.slice(1).map(({ envelope }) => envelope.params)).toEqual(Array(3).fill({ id: "its-own" }));
  });

  test("that answers early and cannot be asked fails the task with the cause", async () => {
    const { client, newest } = await scripted(version, (verb) =>
      verb === "send" ? { state: "working" } : { error: { code: -32601, message: "no such method" } },
    );
    expect(await client.send("count")).toMatchObject({
      state: "failed",
      remark: expect.stringContaining("no such method"),
    });
    expect(await newest()).toMatchObject({ state: "failed", result: null });
  });

  test("is told when a task that it is working on is canceled", async () => {
    const verbs = [];
    const { agent, client } = await scripted(version, (verb) => {
      verbs.push(verb);
      return { state: "working" };
    });
    const { id } = await client.send("count", { blocking: false });
    await until(() => verbs.includes("get"));
    expect((await client.cancel(id)).state).toBe("canceled");
    await until(() => verbs.includes("cancel"));
    expect(agent.requests[verbs.indexOf("cancel")].envelope.params).toEqual({ id: "its-own" });
  });

  test("keeps its question open when the reply is lost, and only the sender's ids are translated", async () => {
    const steps = [{ state: "input-required" }, new Response("", { status: 500 })];
    const { server, agent, client, proxy } = await scripted(
      version,
      () => steps.shift() ?? { state: "completed", text: "ok" },
    );
    const lastSent = () => agent.requests.at(-1).envelope.params.message;
    const { id } = await client.send("book");
    expect(await codeOf(client.send("Oslo", { taskId: id }))).toBe(-32000);
    await proxy(message("Rome", { taskId: id }), await server.workspace());
    expect(lastSent().taskId).toBe(id);
    expect((await client.get(id)).state).toBe("input-required");
    expect(await client.send("Oslo", { taskId: id, referenceTaskIds: [id, "other"] })).toMatchObject({
      id,
      text: "ok",
    });
    expect(lastSent()).toMatchObject({
      taskId: "its-own",
      contextId: "its-context",
      referenceTaskIds: ["its-own", "other"],
    });
  });
});

test("the interface at the registered address decides the version, and 1.0 gets its own fields only", async () => {
  const card = (url) => ({
    supportedInterfaces: [
      { url, protocolBinding: "GRPC", protocolVersion: "0.3" },
      { url: `${url}old`, protocolBinding: "JSONRPC", protocolVersion: "0.3" },
      { url, protocolBinding: "JSONRPC", protocolVersion: "1.0", tenant: "acme" },
    ],
  });
  const { agent, proxy } = await scripted("1.0", () => ({ state: "completed" }), card);
  await proxy(message("hi", { messageId: "m", kind: "message", extra: 1 }, { configuration: { blocking: true } }));
  const [{ envelope, headers }] = agent.requests;
  expect(headers.get("a2a-version")).toBe("1.0");
  expect(envelope).toEqual({
    jsonrpc: "2.0",
    id: 1,
    method: "SendMessage",
    params: {
      tenant: "acme",
      configuration: {},
      message: { messageId: "m", role: "ROLE_USER", parts: [{ text: "hi" }] },
    },
  });
});

test("an answer of any shape gives a task that a client can read", async () => {
  const results = [
    { task: { status: 7, artifacts: [null, { parts: [3, {}] }], history: "x" } },
    { message: { parts: 1 } },
    [],
    "words",
  ];
  const { client } = await scripted("1.0", (_, { id }) =>
    Response.json({ jsonrpc: "2.0", id, result: results.shift() }),
  );
  const states = [];
  while (results.length > 0) states.push((await client.send("hi")).state);
  expect(states).toEqual(["failed", "completed", "completed", "completed"]);
});
