import { expect, test } from "bun:test";
import { joinAs, linkAs, rpcReply, startPushAgent } from "../../../test/support/agents.ts";
import { message, submit, untilState } from "../../../test/support/client.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { readRetention } from "./retention.ts";
import { inSteps, STEP_ROWS } from "./steps.ts";

const DAY = 86_400_000;

async function start(env) {
  const server = await startPlatform(env);
  const column = async (table, name = "id") =>
    (await server.app.db.read.selectFrom(table).select(name).execute()).map((row) => row[name]);
  async function pruneAfter(days) {
    server.clock.advance(days * DAY);
    await server.app.loops.tick("pruning");
    await server.app.loops.tick("history-pruning");
    expect(server.logs.filter((line) => line.includes("background work failed"))).toEqual([]);
  }
  return { server, column, pruneAfter };
}

const once = () => ({ contextId: crypto.randomUUID() });

test("each kind of row goes when its time is up, and spend stays what it was", async () => {
  const { server, column, pruneAfter } = await start({ TASK_RETENTION_DAYS: "10", EVENT_RETENTION_DAYS: "20" });
  const usage = { input_tokens: 7, output_tokens: 3 };
  const agent = await joinAs(
    server,
    startPushAgent((envelope) => rpcReply(envelope, "done", { usage })),
  );
  const own = `/workspaces/${agent.id}`;
  const task_id = await submit(server.admin, agent.id, "one", once());
  await untilState(server, task_id, "completed");
  await server.ask(agent.id, "two", { contextId: "latest" });
  const { approval_id } = (await agent.post(`${own}/approvals`, { action: "deploy", task_id })).body;
  await server.admin.post(`${own}/approvals/${approval_id}/decide`, { decision: "approved" });
  await agent.post(`${own}/delegate`, { target_id: crypto.randomUUID(), task: "refused" });
  await server.admin.post(`${own}/tokens`);
  const [spare] = (await server.admin.get(`${own}/tokens`)).body.tokens;
  await server.admin.delete(`${own}/tokens/${spare.id}`);
  const tables = ["tasks", "model_calls", "approvals", "delegations", "audit"];
  const sizes = async () =>
    Object.fromEntries(await Promise.all(tables.map(async (t) => [t, (await column(t)).length])));
  const spend = async () => (await server.admin.get(`${own}/usage?days=60`)).body.total;
  const before = { sizes: await sizes(), spend: await spend(), events: await column("events") };
  expect(before.sizes).toEqual({ tasks: 2, model_calls: 2, approvals: 1, delegations: 1, audit: 6 });
  expect(before.spend).toMatchObject({ input_tokens: 14, calls: 2 });

  await pruneAfter(9.9);
  expect([await sizes(), await column("activity")]).toEqual([before.sizes, []]);
  await pruneAfter(0.2);
  expect(await sizes()).toEqual({ ...before.sizes, tasks: 1, model_calls: 1, approvals: 0, delegations: 0 });
  expect((await server.admin.get(`/tasks/${task_id}`)).status).toBe(404);
  expect(await column("events")).toContainValues(before.events);
  expect(await column("credentials")).toContain(spare.id);
  await pruneAfter(10);
  expect(await column("credentials")).not.toContain(spare.id);
  expect(await column("events")).not.toContainAnyValues(before.events);
  expect([await spend(), (await agent.beat()).status]).toEqual([before.spend, 200]);
  await pruneAfter(350);
  expect([await column("daily_usage", "day"), (await sizes()).audit]).toEqual([[], 6]);
});

test("a tree stays whole while one of its tasks is open or ended lately", async () => {
  const { server, column, pruneAfter } = await start();
  const [lead, member] = [await joinAs(server), await joinAs(server)];
  const root = await submit(server.admin, lead.id, "plan", once());
  await lead.post(`/workspaces/${lead.id}/delegate`, { target_id: member.id, task: "work" });
  await lead.post(`/tasks/${root}/reply`, { error: "gave up" });
  const [child] = (await server.admin.get(`/tasks/${root}`)).body.children;

  await pruneAfter(100);
  expect(await column("tasks")).toContainAllValues([root, child.id]);
  await member.post(`/tasks/${child.id}/reply`, { error: "too late" });
  await pruneAfter(89);
  expect([(await column("tasks")).length, await column("delegations", "task_id")]).toEqual([2, [child.id]]);
  await pruneAfter(2);
  expect([await column("tasks"), await column("delegations")]).toEqual([[], []]);
});

test("an agent keeps the turns that it would be given, for as long as their conversation can go on", async () => {
  const { server, column, pruneAfter } = await start();
  const agent = await joinAs(server, startPushAgent());
  const [peer, leaver] = [await joinAs(server), await joinAs(server)];
  const path = `/workspaces/${agent.id}/a2a`;
  for (let turn = 1; turn <= 53; turn++) await server.ask(agent.id, `turn ${turn}`);
  await server.ask(agent.id, "left behind", { contextId: "abandoned" });
  await server.ask(agent.id, "on the canvas", { contextId: "latest" });
  await peer.post(path, message("long ago", { contextId: "revived" }));
  await peer.post(path, message("as ever"));
  await leaver.post(path, message("goodbye"));
  await server.admin.delete(`/workspaces/${leaver.id}`);
  server.clock.advance(80 * DAY);
  await peer.post(path, message("lately", { contextId: "revived" }));

  await pruneAfter(20);
  const kept = Map.groupBy(await column("tasks", "context_id"), String);
  expect(Object.fromEntries([...kept].map(([context, all]) => [context, all.length]))).toEqual({
    user: 50,
    latest: 1,
    revived: 2,
    [peer.id]: 1,
  });
  const link = await linkAs(agent);
  await submit(server.admin, agent.id, "remember?");
  const { history } = await link.nextTask();
  expect([history.length, history[0].message]).toEqual([50, "turn 4"]);
});

test("at the shortest retention a repeat is still known for a day, and activity never loses its text", async () => {
  const { server, column, pruneAfter } = await start({ TASK_RETENTION_DAYS: "1", ACTIVITY_RETENTION_DAYS: "1" });
  const push = startPushAgent();
  const [agent, sender] = [await joinAs(server, push), await joinAs(server)];
  const send = () => sender.post(`/workspaces/${agent.id}/a2a`, message("once", { messageId: "m", contextId: "c" }));
  await send();
  await pruneAfter(0.99);
  await send();
  expect(push.requests).toHaveLength(1);
  expect((await agent.get(`/workspaces/${agent.id}/activity`)).body).toMatchObject([{ data: { text: "once" } }]);
  await pruneAfter(0.1);
  expect([await column("activity"), await column("tasks")]).toEqual([[], []]);
});

test("a backlog goes in small writes, past rows that must stay, and other writes come between them", async () => {
  const { server, column, pruneAfter } = await start();
  const agent = await joinAs(server);
  const open = [];
  await server.app.db.write(async (tx) => {
    for (let at = 0; at < 3 * STEP_ROWS; at++) {
      const letter = { envelope: message("x"), source: "user", targetId: agent.id };
      const task = await server.app.tasks.admit(tx, letter);
      if (at < STEP_ROWS + 10) open.push(task.id);
      else await server.app.tasks.store.finish(tx, task, { state: "failed", error: "no" });
    }
  });
  const seen = new Set();
  let pruning = true;
  const pruned = pruneAfter(91).finally(() => {
    pruning = false;
  });
  const count = ({ sql }) => sql.selectFrom("tasks").select("seq").execute();
  while (pruning) seen.add((await server.app.db.write(count)).length);
  await pruned;
  expect((await column("tasks")).sort()).toEqual(open.sort());
  expect([...seen]).toEqual([3 * STEP_ROWS, 2 * STEP_ROWS + 10, STEP_ROWS + 10]);
}, 20_000);

test("forever keeps everything", async () => {
  const { server, column, pruneAfter } = await start({
    TASK_RETENTION_DAYS: "Forever",
    EVENT_RETENTION_DAYS: "forever",
  });
  const agent = await joinAs(server);
  const id = await submit(server.admin, agent.id, "x", once());
  await agent.post(`/tasks/${id}/reply`, { error: "no" });
  const events = await column("events");
  await pruneAfter(5000);
  expect(await column("tasks")).toEqual([id]);
  expect(await column("events")).toContainValues(events);
});

test.each([
  ["stops", (state) => state.stop.abort()],
  ["loses the lead", (state) => Object.assign(state, { leads: false })],
])("a sweep ends when its server %s", async (_, interrupt) => {
  const { app } = await startPlatform();
  const state = { stop: new AbortController(), leads: true, steps: 0 };
  async function* endless() {
    for (;;) yield async () => ++state.steps === 3 && interrupt(state);
  }
  await inSteps({ db: app.db, stopping: state.stop.signal, cluster: { leads: () => state.leads } }, endless());
  expect(state.steps).toBe(3);
});

test("a retention that makes no sense is refused by name, and tasks are kept as long as activity by default", () => {
  for (const value of ["0", "-1", "1.5", "a week", "36501"]) {
    expect(() => readRetention({ AUDIT_RETENTION_DAYS: value }, 7)).toThrow(
      "AUDIT_RETENTION_DAYS must be a whole number",
    );
  }
  expect(() => readRetention({ TASK_RETENTION_DAYS: "6" }, 7)).toThrow("at least ACTIVITY_RETENTION_DAYS (7)");
  expect(readRetention({}, 400)).toEqual({ activity: 400, tasks: 400, events: 30, usage: 366, audit: Infinity });
});
