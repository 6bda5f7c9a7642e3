import { expect, test } from "bun:test";
import { joinAs, rpcReply, startPushAgent } from "./support/agents.ts";
import { message } from "./support/client.ts";
import { calling, startCompany } from "./support/company.ts";
import { KINDS, PATHS, prompt, startGateway } from "./support/gateway.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const DAY_MS = 86_400_000;
const THOUSAND = { text: "Hi", usage: { input: 900, output: 100 } };

const setBudget = (server, { id }, fields) => server.admin.patch(`/workspaces/${id}/budget`, fields);
const send = (server, { id }) => server.admin.post(`/workspaces/${id}/a2a`, message("Hello"));
const call = (agent) => agent.post(`/workspaces/${agent.id}/llm/openai/${PATHS.openai}`, prompt());

async function notices(server, { id }) {
  const events = (await server.app.events.recent(id)).filter(({ event_type }) => event_type.startsWith("BUDGET_"));
  return events.reverse().map(({ event_type, payload }) => [event_type, payload.kind, payload.used, payload.limit]);
}

/** Each call costs 1,000 tokens and ten cents. */
async function startPriced() {
  const gateway = await startGateway(() => THOUSAND);
  await gateway.platform.admin.put("/settings/models", {
    prices: { "openai:test-model": { input: 100, output: 100 } },
  });
  return gateway;
}

test.each(
  KINDS.flatMap((kind) => [
    [kind, "usage but no price", THOUSAND.usage],
    [kind, "no usage at all", null],
  ]),
)("an agent that loops on an %s model with %s stops at the default token limit", async (kind, _, usage) => {
  const env = { MOLECULE_DEFAULT_TOKEN_LIMIT: "5000" };
  const company = await startCompany(() => ({ ...calling("list_peers", {}), usage }), { kind, env });
  const agent = await company.hire({ name: "Looper" });
  const reason = /budget limit exceeded: Looper has used [\d,]+ of 5,000 tokens today/;
  await expect(agent.ask("Go on for ever")).rejects.toThrow(reason);
  const calls = company.model.requests.length;
  expect(calls).toBeWithin(1, 20);

  await expect(agent.ask("Once more")).rejects.toThrow(reason);
  expect(company.model.requests).toHaveLength(calls);
  expect((await notices(company, agent)).filter(([event]) => event === "BUDGET_EXCEEDED")).toHaveLength(1);
});

test("the warning and the stop come once a day, and again for a raised limit", async () => {
  const { platform, agent, model } = await startGateway(() => THOUSAND);
  const statuses = async (count) => {
    const seen = [];
    while (seen.length < count) seen.push((await call(agent)).status);
    return seen;
  };
  await setBudget(platform, agent, { token_limit: 5000 });
  expect(await statuses(7)).toEqual([200, 200, 200, 200, 200, 402, 402]);
  expect(model.requests).toHaveLength(5);
  const day = [
    ["BUDGET_WARNING", "tokens", 4000, 5000],
    ["BUDGET_EXCEEDED", "tokens", 5000, 5000],
  ];
  expect(await notices(platform, agent)).toEqual(day);

  platform.clock.advance(DAY_MS);
  expect(await statuses(6)).toEqual([200, 200, 200, 200, 200, 402]);
  expect(await notices(platform, agent)).toEqual([...day, ...day]);

  await setBudget(platform, agent, { token_limit: 6000 });
  expect(await statuses(2)).toEqual([200, 402]);
  expect((await notices(platform, agent)).at(-1)).toEqual(["BUDGET_EXCEEDED", "tokens", 6000, 6000]);
  await setBudget(platform, agent, { token_limit: null });
  expect(await statuses(1)).toEqual([200]);
});

test("a limit in cents stops calls and messages until the month ends", async () => {
  const { platform, agent } = await startPriced();
  await setBudget(platform, agent, { budget_limit: 15 });
  await call(agent);
  await call(agent);
  expect((await agent.get(`/workspaces/${agent.id}/budget`)).body).toEqual({
    budget_limit: 15,
    monthly_spend: 20,
    budget_used: 20,
    budget_remaining: -5,
    token_limit: 5_000_000,
    tokens_today: 2000,
    include_team: false,
  });
  expect((await call(agent)).body.error.message).toContain("has spent $0.20 of $0.15 this month");
  expect(await send(platform, agent)).toMatchObject({
    status: 402,
    body: { error: "workspace budget limit exceeded" },
  });
  platform.clock.advance(32 * DAY_MS);
  expect((await call(agent)).status).toBe(200);
});

test("a team's limit covers all below its lead, removed members too, and follows a move at once", async () => {
  const { platform } = await startPriced();
  const lead = await platform.workspace({ name: "Lead" });
  const member = await joinAs(platform, { parent_id: lead.id });
  const [junior, leaver] = [
    await joinAs(platform, { parent_id: member.id }),
    await joinAs(platform, { parent_id: lead.id }),
  ];
  const outsider = await joinAs(platform);
  await setBudget(platform, lead, { budget_limit: 30 });
  for (const one of [lead, junior, leaver, outsider]) expect((await call(one)).status).toBe(200);
  await platform.admin.delete(`/workspaces/${leaver.id}`);
  expect((await send(platform, junior)).status).toBe(200);

  const { body } = await setBudget(platform, lead, { include_team: true });
  expect(body).toMatchObject({ budget_limit: 30, monthly_spend: 30, tokens_today: 3000 });
  for (const one of [lead, member, junior]) {
    expect((await call(one)).body.error.message).toContain("the team of Lead has spent $0.30");
    expect((await send(platform, one)).status).toBe(402);
  }
  expect((await send(platform, outsider)).status).toBe(200);
  expect(await notices(platform, lead)).toEqual([["BUDGET_EXCEEDED", "cents", 30, 30]]);

  await platform.admin.patch(`/workspaces/${junior.id}`, { parent_id: null });
  for (const one of [junior, member]) expect((await call(one)).status).toBe(200);
});

test("tokens that a push agent reports count, also after a restart", async () => {
  const env = { MOLECULE_DEFAULT_TOKEN_LIMIT: "1500" };
  const first = await startPlatform(env);
  const usage = { input_tokens: 900, output_tokens: 100 };
  const { url, requests } = startPushAgent((envelope) => rpcReply(envelope, "Hi", { usage }));
  const agent = await joinAs(first, { url });
  for (const status of [200, 200, 402]) expect((await send(first, agent)).status).toBe(status);
  expect((await agent.get(`/workspaces/${agent.id}/metrics`)).body).toMatchObject({ input_tokens: 1800 });
  await first.stop();

  const second = await startPlatform(env, { storage: first.storage });
  const { url: quietUrl } = startPushAgent();
  expect((await send(second, await joinAs(second, { url: quietUrl }))).status).toBe(200);
  expect((await send(second, agent)).body.detail).toContain("2,000 of 1,500 tokens");
  expect(requests).toHaveLength(2);
  expect(await notices(second, agent)).toEqual([["BUDGET_EXCEEDED", "tokens", 2000, 1500]]);
});

test("spend in a heartbeat counts, and warns", async () => {
  const platform = await startPlatform();
  const agent = await joinAs(platform, { budget_limit: 100 });
  await agent.beat({ monthly_spend: 85 });
  await until(async () => (await notices(platform, agent)).length === 1);
  await agent.beat({ monthly_spend: 100 });
  expect((await send(platform, agent)).status).toBe(402);
  await until(async () => (await notices(platform, agent)).length === 2);
  expect((await notices(platform, agent)).map(([event]) => event)).toEqual(["BUDGET_WARNING", "BUDGET_EXCEEDED"]);
});

test("a message to which no limit can apply is let through without a query", async () => {
  const platform = await startPlatform();
  const agent = await joinAs(platform, { url: startPushAgent().url });
  await send(platform, agent);
  expect(platform.app.budgets.checkMessage(null, await platform.app.workspaces.find(agent.id))).toBeUndefined();
});

test("usage is given by day, for a workspace, its team and the fleet", async () => {
  const { platform, agent } = await startPriced();
  const member = await platform.workspace({ name: "Member", parent_id: agent.id });
  await call(agent);
  platform.clock.advance(2 * DAY_MS);
  await call(member);
  await member.post(`/workspaces/${member.id}/llm/openai/${PATHS.openai}`, prompt({ model: "unpriced" }));

  const usage = async (query) => (await agent.get(`/workspaces/${agent.id}/usage?${query}`)).body;
  expect((await usage("days=3")).days.map(({ calls }) => calls)).toEqual([1, 0, 0]);
  expect((await usage("")).days).toHaveLength(30);
  const today = new Date(platform.clock.now()).toISOString().slice(0, 10);
  const sums = {
    input_tokens: 1800,
    output_tokens: 200,
    cost_usd: 0.1,
    calls: 2,
    unpriced_calls: 1,
    estimated_calls: 0,
  };
  expect(await usage("days=1&team=true")).toEqual({ days: [{ day: today, ...sums }], total: sums });
  expect((await platform.admin.get("/admin/usage")).body).toMatchObject({
    total: { calls: 3, cost_usd: 0.2 },
    workspaces: [{ workspace_id: member.id, name: "Member", ...sums }, { workspace_id: agent.id }],
  });
  expect((await usage("days=0")).error).toContain("days");
});

test("a bad limit is refused, and no workspace can change its own", async () => {
  const platform = await startPlatform({ MOLECULE_DEFAULT_TOKEN_LIMIT: "none" });
  const agent = await platform.workspace();
  for (const fields of [{}, { token_limit: -1 }, { budget_limit: 1.5 }, { token_limit: "many" }, { limit: 5 }]) {
    expect((await setBudget(platform, agent, fields)).status).toBe(400);
  }
  const path = `/workspaces/${agent.id}/budget`;
  expect((await agent.patch(path, { token_limit: 5 })).status).toBe(401);
  expect((await agent.get(path)).body).toMatchObject({ budget_limit: null, budget_remaining: null, token_limit: null });
  await expect(startPlatform({ MOLECULE_DEFAULT_TOKEN_LIMIT: "5M" })).rejects.toThrow("MOLECULE_DEFAULT_TOKEN_LIMIT");
});
