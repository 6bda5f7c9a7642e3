import { describe, expect, test } from "bun:test";
import { sql } from "kysely";
import { TASK_HEADER } from "../src/protocol/wire.ts";
import { message } from "./support/client.ts";
import { KINDS, readUntil, startGateway } from "./support/gateway.ts";

const DAY_MS = 86_400_000;
const priced = (platform, kind = "openai") =>
  platform.admin.put("/settings/models", { prices: { [`${kind}:test-model`]: { input: 3, output: 15 } } });
const costly = () => ({ text: "Hi", usage: { input: 100_000, output: 2000 } });

describe.each(KINDS)("in the %s format", (kind) => {
  test("tokens and cost reach the day's metrics and the month's spend", async () => {
    const { platform, agent, call, metrics } = await startGateway(costly, { kind });
    await priced(platform, kind);
    const feed = await platform.admin.socket("/ws");
    await Promise.all([call(), call({ stream: true }), call({ stream: true })]);

    const day = new Date().toISOString().slice(0, 10);
    expect(await metrics()).toEqual({
      input_tokens: 300_000,
      output_tokens: 6000,
      total_calls: 3,
      estimated_cost_usd: "0.990000",
      unpriced_calls: 0,
      estimated_calls: 0,
      period_start: `${day}T00:00:00.000Z`,
      period_end: new Date(Date.parse(day) + DAY_MS).toISOString(),
    });
    expect((await platform.read(agent.id)).monthly_spend).toBe(99);
    await feed.next(({ event, payload }) => event === "WORKSPACE_UPDATED" && payload.monthly_spend === 99);
  });

  test("a reply without usage is estimated, and marked so", async () => {
    const script = () => ({ text: "four ".repeat(800), usage: null });
    const { call, metrics } = await startGateway(script, { kind });
    const messages = [{ role: "user", content: "word ".repeat(1600) }];
    await call({ messages });
    await call({ messages, stream: true });

    const counted = await metrics();
    expect(counted).toMatchObject({ total_calls: 2, estimated_calls: 2, output_tokens: 2000 });
    expect(counted.input_tokens).toBeWithin(4000, 4100);
  });

  test("a stream's last event waits until the call is stored", async () => {
    const { platform, open, metrics } = await startGateway(costly, { kind });
    await metrics();
    // Every other write waits behind this one.
    const held = Promise.withResolvers();
    const holding = platform.app.db.write(() => held.promise);
    const response = await open();
    const ending = readUntil(response, kind === "openai" ? "[DONE]" : "message_stop");
    const early = await Promise.race([ending, Bun.sleep(200)]);
    held.resolve();
    await Promise.all([holding, ending]);

    expect(early).toBeUndefined();
    expect((await metrics()).total_calls).toBe(1);
  });
});

test("a model without a price is unpriced, and one priced at nothing is free", async () => {
  const { platform, call, metrics } = await startGateway(costly);
  await platform.admin.put("/settings/models", { prices: { "openai:local": { input: 0, output: 0 } } });
  await call({ model: "local" });
  expect(await metrics()).toMatchObject({ total_calls: 1, unpriced_calls: 0 });
  await call({ model: "unknown" });
  expect(await metrics()).toMatchObject({ input_tokens: 200_000, unpriced_calls: 1, estimated_cost_usd: "0.000000" });
});

test("calls of less than a cent add up, and days and months start afresh", async () => {
  const { platform, agent, call, metrics } = await startGateway(() => ({ usage: { input: 1000, output: 0 } }));
  await priced(platform);
  await Promise.all(Array.from({ length: 10 }, () => call()));
  expect((await platform.read(agent.id)).monthly_spend).toBe(3);

  platform.clock.advance(32 * DAY_MS);
  expect(await metrics()).toMatchObject({ total_calls: 0, input_tokens: 0, estimated_cost_usd: "0.000000" });
  await Promise.all([call(), call(), call()]);
  expect((await platform.read(agent.id)).monthly_spend).toBe(1);
});

test("a call counts against the task it names, unless that is another workspace's", async () => {
  const { platform, agent, call, metrics } = await startGateway(costly);
  await priced(platform);
  const other = await platform.workspace({ name: "Other" });
  for (const { id } of [agent, other]) {
    await platform.admin.post(`/workspaces/${id}/a2a`, message("Work", {}, { configuration: { blocking: false } }));
  }
  const taskOf = async ({ id }) => (await platform.admin.get(`/tasks?workspace_id=${id}`)).body.tasks[0];
  for (const claimed of [(await taskOf(agent)).id, (await taskOf(other)).id, crypto.randomUUID(), "' or 1=1"]) {
    expect((await call({}, { [TASK_HEADER]: claimed })).status).toBe(200);
  }

  expect((await taskOf(agent)).usage).toMatchObject({ input_tokens: 100_000, output_tokens: 2000, cost_usd: 0.33 });
  expect((await taskOf(other)).usage.input_tokens).toBe(0);
  expect((await metrics()).total_calls).toBe(4);
  expect((await other.get(`/workspaces/${other.id}/metrics`)).body.total_calls).toBe(0);
});

test("a call that cannot be stored does not end as a success", async () => {
  const { platform, call } = await startGateway(costly);
  await platform.app.db.write((tx) => sql`drop table model_calls`.execute(tx.sql));

  expect(await call()).toMatchObject({ status: 503, body: { error: expect.stringContaining("could not record") } });
  const { body } = await call({ stream: true });
  expect(body).toContain("could not record");
  expect(body).not.toContain("[DONE]");
});

test("metrics are for the workspace and admins, and 404 for an unknown one", async () => {
  const { platform, agent } = await startGateway(costly);
  const other = await platform.workspace({ name: "Other" });
  expect((await platform.admin.get(`/workspaces/${agent.id}/metrics`)).status).toBe(200);
  expect((await other.get(`/workspaces/${agent.id}/metrics`)).status).toBe(401);
  expect((await platform.admin.get(`/workspaces/${crypto.randomUUID()}/metrics`)).status).toBe(404);
});
