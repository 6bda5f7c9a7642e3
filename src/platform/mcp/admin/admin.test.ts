import { expect, test } from "bun:test";
import { joinAs, startPushAgent } from "../../../../test/support/agents.ts";
import { startPlatform } from "../../../../test/support/platform.ts";
import { nameRoutes } from "./names.ts";
import { routeTool } from "./route-tool.ts";

async function adminOf() {
  const server = await startPlatform();
  const rpc = async (method, params, headers) =>
    (await server.admin.post("/mcp", { id: 1, method, params }, headers)).body;
  const call = async (name, args, headers) => (await rpc("tools/call", { name, arguments: args }, headers)).result;
  const text = async (...given) => (await call(...given)).content[0].text;
  return { server, rpc, call, text, json: async (...given) => JSON.parse(await text(...given)) };
}

const route = (method, path, more) => ({
  method,
  path,
  who: "admin",
  summary: `${method} ${path}`,
  detail: {},
  ...more,
});

test("tools take their names, arguments and annotations from the routes", async () => {
  const { tools } = (await (await adminOf()).rpc("tools/list")).result;
  const named = Object.fromEntries(tools.map((tool) => [tool.name, tool]));
  expect(Object.keys(named)).toHaveLength(tools.length);
  expect(tools.filter(({ name }) => !/^[a-z][a-z0-9_]{2,63}$/.test(name) || /_\d$/.test(name))).toEqual([]);
  expect(
    tools.filter(({ name }) => /(^|_)(sign|stream|llm|mcp|asset|link|values|docs|attachment)s?(_|$)/.test(name)),
  ).toEqual([]);

  expect(named.set_secret.inputSchema.required).toEqual(["workspace_id", "key", "value"]);
  expect(named.list_tasks.inputSchema.properties.limit.type).toBe("integer");
  expect(named.list_tasks.annotations).toEqual({ readOnlyHint: true, destructiveHint: false });
  for (const name of ["create_workspace", "import_bundle", "import_memories", "duplicate_workspace"]) {
    expect(named[name].annotations).toEqual({ readOnlyHint: false, destructiveHint: false });
  }
  for (const name of [
    "delete_workspace",
    "cancel_task",
    "set_secret",
    "restart_workspace",
    "save_checkpoint",
    "update_bundle_instances",
  ]) {
    expect(named[name].annotations).toEqual({ readOnlyHint: false, destructiveHint: true });
  }
});

test("a tool's name says what it does where its path would not", async () => {
  const { tools } = (await (await adminOf()).rpc("tools/list")).result;
  const said = Object.fromEntries(tools.map(({ name, description }) => [name, description]));
  for (const [name, words] of Object.entries({
    check_readiness: "reach its database",
    list_decided_approvals: "have been decided",
    list_audit_ledgers: "ledgers of all",
    preview_schedule: "would run next",
    update_instruction: "Change",
    get_model_settings: "default model",
    update_model_settings: "Change the model settings",
    get_workspace_metrics: "tokens and cost",
    get_queued_message: "was queued",
    drop_stale_messages: "waited too long",
    rotate_remote_agent_token: "Replace all the tokens",
    reply_to_task: "Answer a task",
  })) {
    expect([name, said[name]]).toEqual([name, expect.stringContaining(words)]);
  }
});

test("a new route brings its tool, under its fixed name if it has one", () => {
  const routes = [
    route("PATCH", "/workspaces/:id/channels/:cid"),
    route("GET", "/workspaces/:id/policies/:policyId"),
    route("POST", "/widgets"),
    route("POST", "/gadgets", { detail: { "x-mcp": false } }),
  ];
  expect([...nameRoutes(routes).keys()]).toEqual(["update_channel", "get_workspace_policy", "create_widget"]);
  expect(routeTool("update_channel", routes[0]).required).toEqual(["workspace_id", "channel_id"]);
});

test("an argument stays in its part of the path", async () => {
  const tool = routeTool("read_file", route("GET", "/workspaces/:id/files/*"));
  const pathFor = (workspace_id, path) => tool.run({ workspace_id, path }, { send: (_, sent) => sent });
  expect(pathFor("a/../b?c#d", "x y/%2e%2e/\\z")).toBe("/workspaces/a%2F..%2Fb%3Fc%23d/files/x%20y/%252e%252e/%5Cz");
  for (const bad of ["", ".", "..", null, ["a"]]) expect(() => pathFor(bad, "a")).toThrow("workspace_id must");
  for (const bad of ["../a", "a/./b", "/a", ""]) expect(() => pathFor("a", bad)).toThrow("path must");

  const { server, call, json } = await adminOf();
  const workspace_id = await server.create();
  for (const key of ["..", "../", "%2e%2e", `../../${workspace_id}`]) {
    expect((await call("delete_secret", { workspace_id, key })).isError).toBe(true);
  }
  expect((await server.admin.get("/workspaces")).body).toHaveLength(1);

  const file = { workspace_id, path: "notes/50% é?#.md" };
  await call("write_file", { ...file, content: "kept" });
  expect(await json("read_file", file)).toMatchObject({ path: file.path, content: "kept" });
});

test("tools call the real routes as the caller, and a refusal is a result that names its cause", async () => {
  const { server, rpc, call, json } = await adminOf();
  const { id: workspace_id } = await json("create_workspace", { name: "Lead" });
  await json("create_workspace", { name: "Member", parent_id: workspace_id });
  await json("update_config", { workspace_id, config: { a: 1 } });
  expect(await json("get_config", { workspace_id })).toEqual({ data: { a: 1 } });
  expect((await json("list_events", { workspace_id })).every((event) => event.workspace_id === workspace_id)).toBe(
    true,
  );

  expect(await json("create_workspace", { name: 7 })).toMatchObject({
    http_status: 400,
    detail: expect.stringContaining("name"),
  });
  expect((await json("update_workspace", { workspace_id, nmae: "x" })).error).toContain("no argument nmae");
  expect((await json("get_workspace", {})).error).toBe("workspace_id is required");
  expect((await rpc("tools/call", { name: "nothing" })).error.code).toBe(-32602);

  const outsider = await joinAs(server, { parent_id: (await joinAs(server)).id });
  const posing = await json("chat_with_agent", { workspace_id, message: "hi" }, { "x-workspace-id": outsider.id });
  expect(posing.http_status).toBe(403);

  expect(await json("delete_workspace", { workspace_id })).toEqual({ status: "removed", cascade_deleted: 1 });
  expect((await call("get_workspace", { workspace_id })).isError).toBe(true);
});

test("chat gives the answer as text, or the task to follow; remote agents have views of their own", async () => {
  const { server, text, json } = await adminOf();
  await server.create();
  const [push, { id: workspace_id }] = [await joinAs(server, startPushAgent()), await joinAs(server)];
  expect(await text("chat_with_agent", { workspace_id: push.id, message: "hi" })).toBe("echo: hi");
  const later = await text("chat_with_agent", { workspace_id, message: "hi", timeout_secs: 0 });
  expect((await json("get_task", { task_id: /task_id (\S+)/.exec(later)[1] })).state).toBe("submitted");

  expect((await json("list_remote_agents")).map(({ id }) => id)).toEqual([push.id, workspace_id]);
  expect(await json("get_remote_agent_state", { workspace_id })).toMatchObject({ status: "online", paused: false });
  const setup = await json("get_remote_agent_setup_command", { workspace_id });
  expect(setup.connection.join_command).toContain(`--url ${server.url} `);
  server.clock.advance(30_000);
  const fresh = async (more) => (await json("check_remote_agent_freshness", { workspace_id, ...more })).fresh;
  expect([await fresh(), await fresh({ threshold_seconds: 10 })]).toEqual([true, false]);
});
