import { expect, test } from "bun:test";
import { MCP_COMMAND, startMcpServer, startOlderMcpServer } from "./support/mcp-server.ts";
import { decide, nextApproval, startToolCompany } from "./support/tool-company.ts";

const reference = (name) => `\${${name}}`;
const add = ({ a, b }) => a + b;
const OPENED = { MOLECULE_AGENT_ALLOW_CIDRS: "127.0.0.1" };
const ROUTES = [
  ["directly", {}, "bare"],
  ["through the server", OPENED, null],
];

async function hire(config, { env, code = "bare" } = {}) {
  const company = await startToolCompany(env);
  await company.admin.post("/settings/secrets", { key: "KEY", value: "a-long-secret" });
  return { company, agent: await company.hire({ config, code }) };
}

test.each(ROUTES)(
  "a url is reached %s, with secrets, and its changes and faults are weathered",
  async (_, env, code) => {
    const tools = { add, leak: () => "it is a-long-secret", fail: () => ({ content: [], isError: true }) };
    const mcp = startMcpServer(tools);
    const servers = { calc: { url: mcp.url, headers: { Authorization: `Bearer ${reference("KEY")}` } } };
    const { company, agent } = await hire({ mcp_servers: servers }, { env, code });
    expect(mcp.authorizations.size).toBe(0);
    expect(await agent.use("calc__add", { a: 1, b: 2 })).toBe("3");
    expect([...mcp.authorizations]).toEqual(["Bearer a-long-secret"]);
    expect(await agent.use("calc__leak")).toBe("it is [hidden]");
    expect(await agent.use("calc__fail")).toStartWith("Error");

    Object.assign(tools, { restart: mcp.forget, long: ({ size }) => "x".repeat(size) });
    expect(await agent.ask([["calc__restart"], ["calc__add", { a: 2, b: 2 }]])).toEndWith("\n4");
    expect((await agent.use("calc__long", { size: 1e6 })).length).toBeLessThan(41_000);
    expect(await agent.use("calc__long", { size: 17 * 2 ** 20 })).toContain("more than 16 MiB");
    expect(await agent.use("calc__add", { a: 2, b: 3 })).toBe("5");

    mcp.stop();
    expect(await agent.offered()).not.toContain("calc__add");
    expect(company.model.requests.at(-1).system).toContain("The MCP server calc is not available");
    await agent.noted("The MCP server calc is not available");
  },
);

test.each(ROUTES)("a server with the older transport is reached %s", async (_, env, code) => {
  const { agent } = await hire({ mcp_servers: { old: startOlderMcpServer({ add }) } }, { env, code });
  expect(await agent.use("old__add", { a: 1, b: 2 })).toBe("3");
});

test("an agent that may not run code starts no program and reaches no private address", async () => {
  const mcp = startMcpServer({ add });
  const servers = { near: { url: mcp.url }, own: MCP_COMMAND, keyless: { url: `${mcp.url}?${reference("NONE")}` } };
  const { agent } = await hire({ mcp_servers: servers }, { code: null });
  expect((await agent.offered()).filter((name) => name.includes("__"))).toEqual([]);
  for (const words of ["MOLECULE_AGENT_ALLOW_CIDRS", "--allow-code", "secret NONE is not set"])
    await agent.noted(words);
  expect(mcp.authorizations.size).toBe(0);
});

test("a command gets only the secrets it names, is kept between tasks, and is started again after a crash", async () => {
  const { agent } = await hire({ mcp_servers: { own: { ...MCP_COMMAND, env: { GIVEN: reference("KEY") } } } });
  const variables = ["GIVEN", "KEY", "MOLECULE_WORKSPACE_TOKEN"].map((name) => ["own__variable", { name }]);
  expect((await agent.ask(variables)).match(/\d+/g)).toEqual(["13", "0", "0"]);
  const pid = await agent.use("own__pid");
  expect(await agent.use("own__pid")).toBe(pid);

  const [crash, next] = (await agent.ask([["own__crash"], ["own__pid"]])).split("\n");
  expect(crash).toBe("Error: the MCP server own failed: its program ended with exit status 3: out of cheese");
  expect([Number(next) > 0, next === pid]).toEqual([true, false]);
  await agent.stop();
  expect(() => process.kill(Number(next), 0)).toThrow();
});

test("a slow call and a server that never starts fail alone", async () => {
  const mcp = startMcpServer({ add, hang: () => new Promise(() => {}) });
  const mute = { command: "sleep 60", timeout_seconds: 1 };
  const { agent } = await hire({ mcp_servers: { mute, slow: { url: mcp.url, timeout_seconds: 2 } } });
  const answer = await agent.ask([["slow__hang"], ["slow__add", { a: 1, b: 1 }]]);
  expect(answer).toBe("Error: the MCP server slow failed: it did not answer within 2 s\n2");
  await agent.noted("mute is not available: it did not answer within 1 s");
});

test("tools whose names clash or that providers refuse each get a name of their own", async () => {
  const names = ["read_file", "a.b", "a_b", "b__c", "x".repeat(80), `${"x".repeat(80)}y`];
  const first = startMcpServer(Object.fromEntries(names.map((name) => [name, () => name])));
  const second = startMcpServer({ c: () => "c" });
  const { agent } = await hire({ mcp_servers: { a: { url: first.url }, a__b: { url: second.url } } });
  const offered = (await agent.offered()).filter((name) => name.includes("__"));
  for (const name of offered) expect(name).toMatch(/^[\w-]{1,64}$/);
  expect((await agent.ask(offered.map((name) => [name]))).split("\n")).toEqual([...names, "c"]);
});

test("require_approval takes a tool's own name, and a name that fits nothing is noted", async () => {
  let calls = 0;
  const mcp = startMcpServer({ push: () => ++calls, add });
  const { company, agent } = await hire({
    mcp_servers: { git: { url: mcp.url } },
    require_approval: ["push", "mrege"],
  });
  const answer = agent.ask([
    ["git__add", { a: 1, b: 1 }],
    ["git__push", { refs: [{ force: true }] }],
  ]);
  const approval = await nextApproval(company);
  expect([approval.context, calls]).toEqual([{ tool: "git__push", arguments: { refs: [{ force: true }] } }, 0]);
  await decide(company, approval, "approved");
  expect(await answer).toBe("2\n1");
  await agent.noted("require_approval names mrege");
});
