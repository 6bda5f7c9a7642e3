import { expect, test } from "bun:test";
import { joinAs, linkAs, startPushAgent } from "../../../test/support/agents.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";

const allTasks = async (server) => (await server.admin.get("/tasks?limit=500")).body.tasks;

test("the same messageId twice at once, and again after a restart, is one task", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const agent = await linkAs(workspace);
  const ask = (on) => on.ask(workspace.id, "pay the invoice", { messageId: "m-1" });
  const both = Promise.all([ask(server), ask(server)]);
  agent.answer(await agent.nextTask(), "paid");
  expect(await both).toEqual(["paid", "paid"]);

  await server.stop();
  const again = await startPlatform({}, { storage: server.storage });
  expect(await ask(again)).toBe("paid");
  expect(await allTasks(again)).toHaveLength(1);
});

test("an equal messageId is another task from another caller, with other parts, or after 24 hours", async () => {
  const server = await startPlatform();
  const [id, peer] = [await server.create(), await server.workspace()];
  const send = (sender, text) => submit(sender, id, text, { messageId: "same" });
  const ids = [await send(server.admin, "a"), await send(peer, "a"), await send(server.admin, "b")];
  expect(await submit(server.admin, id, "", { messageId: "same", parts: [{ text: "a", type: "text" }] })).toBe(ids[0]);
  server.clock.advance(24 * 3_600_000 + 1);
  expect(new Set([...ids, await send(server.admin, "a")]).size).toBe(4);
});

test("a ring of agents that forward for ever is stopped, and the first caller is told why", async () => {
  const server = await startPlatform({ MOLECULE_MAX_HOPS: "7" });
  const ring = [];
  for (const index of [0, 1, 2]) {
    const { url } = startPushAgent(async () => {
      const { body } = await ring[index].post(`/workspaces/${ring[(index + 1) % 3].id}/a2a`, message("pass it on"));
      return body.error ?? body.result.parts[0].text;
    });
    ring.push(await joinAs(server, { url }));
  }
  expect(await server.ask(ring[0].id, "go")).toContain("passed on 7 times");
  expect((await allTasks(server)).map((task) => task.state)).toEqual(Array(7).fill("completed"));
});

test("a ring of poll agents, which name no parent and never seem busy, is stopped too", async () => {
  const server = await startPlatform();
  const ring = [await joinAs(server), await joinAs(server), await joinAs(server)];
  let answer = null;
  let hops = 0;
  for (; hops < 100; hops++) {
    answer = await ring[hops % 3].post(`/workspaces/${ring[(hops + 1) % 3].id}/a2a`, message("pass it on"));
    if (answer.status !== 200) break;
  }
  expect([hops, answer.status]).toEqual([25, 409]);
  expect(answer.body.error).toContain("looks like a loop");

  server.clock.advance(31 * 60_000);
  expect((await ring[1].post(`/workspaces/${ring[2].id}/a2a`, message("a new matter"))).status).toBe(200);
});

test("one message cannot cause tasks without end", async () => {
  const server = await startPlatform({ MOLECULE_MAX_TASKS_PER_ROOT: "3" });
  const [lead, peer] = [await server.workspace(), await server.workspace()];
  const agent = await linkAs(lead);
  await submit(server.admin, lead.id, "fan out");
  const task = await agent.nextTask();
  for (const part of ["1", "2", "3"]) await agent.delegate(task, peer, part);
  await expect(agent.delegate(task, peer, "4")).rejects.toThrow("already caused 3 tasks");
});

test("a task that outlasts X-Timeout fails with 504 and is not sent again", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const agent = await linkAs(workspace);
  const call = server.admin.post(`/workspaces/${workspace.id}/a2a`, message("slow"), { "x-timeout": "60" });
  const task = await agent.nextTask();
  server.clock.advance(60_000);
  await server.app.loops.tick("alarms");
  expect(await call).toMatchObject({ status: 504, body: { delivery_confirmed: true } });
  await agent.released(task);
  expect((await linkAs(workspace)).tasks()).toEqual([]);
});

test("the work goes on when its caller leaves, or is told after 30 minutes to look later", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace();
  const leaving = new AbortController();
  const headers = { authorization: `Bearer ${server.admin.token}` };
  const body = JSON.stringify(message("job", { messageId: "m" }));
  const first = fetch(`${server.url}/workspaces/${workspace.id}/a2a`, {
    method: "POST",
    headers,
    body,
    signal: leaving.signal,
  });
  const second = server.admin.post(`/workspaces/${workspace.id}/a2a`, body);
  let done = false;
  second.then(() => {
    done = true;
  });
  while ((await allTasks(server)).length === 0);
  leaving.abort();
  await first.catch(() => {});
  while (!done) {
    server.clock.advance(30 * 60_000);
    await server.app.loops.tick("alarms");
    await Bun.sleep(5);
  }
  const { status, body: told } = await second;
  expect([status, told.delivery_confirmed]).toEqual([504, false]);

  const agent = await linkAs(workspace);
  agent.answer(await agent.nextTask(), "done");
  expect((await untilState(server, told.task_id, "completed")).result).toBe("done");
});

test("a task that nobody ever answers ends with the retention period", async () => {
  const server = await startPlatform();
  const id = await submit(server.admin, await server.create({ external: true }), "anyone there?");
  server.clock.advance(7 * 86_400_000 + 1000);
  await server.app.loops.tick("task-expiry");
  expect((await untilState(server, id, "failed")).error).toBe("nobody answered within 7 days");
});

test("a workspace at its budget gets no more messages", async () => {
  const server = await startPlatform();
  const agent = await joinAs(server, { budget_limit: 500 });
  await agent.beat({ monthly_spend: 500 });
  await agent.beat({ monthly_spend: 1 });
  const refused = await server.admin.post(`/workspaces/${agent.id}/a2a`, message("more"));
  expect([refused.status, refused.body.error]).toEqual([402, "workspace budget limit exceeded"]);
  server.clock.advance(32 * 86_400_000);
  expect((await server.admin.post(`/workspaces/${agent.id}/a2a`, message("more"))).status).toBe(200);
});

test("a malformed message is refused with its cause, and stores nothing", async () => {
  const server = await startPlatform();
  const id = await server.create();
  for (const [body, status, cause, headers] of [
    ["{", 400, "invalid JSON"],
    ["[]", 400, "invalid JSON"],
    [{}, 400, "needs a method"],
    [{ method: "message/send", params: {} }, 400, "params.message must be an object"],
    [{ parts: "hello" }, 400, "parts must be a list"],
    [{ parts: [] }, 400, "at least one part"],
    [{ method: "tasks/get", params: {} }, 400, "takes message/send"],
    [message("x", { messageId: 7 }), 400, "messageId must be a string"],
    [message("x", { contextId: "c".repeat(201) }), 400, "contextId must be a string of at most 200"],
    [message("nul \0"), 400, "NUL"],
    [message("half \ud83d"), 400, "surrogate"],
    [message("x".repeat(1024 * 1024)), 413, "1 MiB"],
    [message("x"), 400, "X-Timeout", { "x-timeout": "soon" }],
  ]) {
    const answer = await server.admin.post(`/workspaces/${id}/a2a`, body, headers);
    expect([answer.status, answer.body.error]).toEqual([status, expect.stringContaining(cause)]);
  }
  expect(await allTasks(server)).toEqual([]);
});

test("the task list filters, and pages without a gap or a repeat", async () => {
  const server = await startPlatform();
  const [one, two] = [await server.create(), await server.create()];
  for (const text of ["1", "2", "3", "4", "5"]) await submit(server.admin, one, text);
  await server.admin.post(`/tasks/${await submit(server.admin, two, "other", { contextId: "c" })}/cancel`);
  const texts = async (query) => (await server.admin.get(`/tasks?${query}`)).body.tasks.map((task) => task.message);

  const pages = [];
  for (let cursor = ""; cursor !== null; ) {
    const { body } = await server.admin.get(`/tasks?workspace_id=${one}&limit=2${cursor && `&cursor=${cursor}`}`);
    pages.push(body.tasks.map((task) => task.message));
    cursor = body.next_cursor;
  }
  expect(pages).toEqual([["5", "4"], ["3", "2"], ["1"]]);
  expect([await texts("state=canceled"), await texts("context_id=c&root=true")]).toEqual([["other"], ["other"]]);
  for (const query of ["state=lost", "cursor=x", "limit=0", "workspace_id=7"]) {
    const { status, body } = await server.admin.get(`/tasks?${query}`);
    expect([status, body.error]).toEqual([400, expect.stringContaining(query.split("=")[0])]);
  }
});
