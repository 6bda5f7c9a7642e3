import { expect, test } from "bun:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { SSEClientTransport } from "@modelcontextprotocol/sdk/client/sse.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { startPushAgent } from "./support/agents.ts";
import { BINARY, runBinary, serveBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";

/** The SDK's own client. The test fails if the client reports any fault of the protocol. */
async function connect(transport) {
  const client = new Client({ name: "test", version: "1" });
  const faults = [];
  client.onerror = (error) => faults.push(error.message);
  await client.connect(transport);
  afterTest(async () => {
    const seen = [...faults];
    await client.close();
    expect(seen).toEqual([]);
  });
  const text = async (name, args) => (await client.callTool({ name, arguments: args })).content[0].text;
  return { client, text, json: async (name, args) => JSON.parse(await text(name, args)) };
}

const over = (Transport, url, token) =>
  connect(new Transport(new URL(url), { requestInit: { headers: { authorization: `Bearer ${token}` } } }));

test("SDK clients of both HTTP transports are team members, given work by the admin server", async () => {
  const server = await serveBinary();
  const admin = await over(StreamableHTTPClientTransport, `${server.url}/mcp`, server.admin.token);
  const hire = async (fields) => (await admin.json("create_workspace", { external: true, ...fields })).connection;
  const boss = await hire({ name: "Lead" });
  const hand = await hire({ name: "Member", parent_id: boss.workspace_id });
  const { url } = JSON.parse(boss.universal_mcp_snippet).mcpServers.molecule;
  const lead = await over(StreamableHTTPClientTransport, url, boss.auth_token);
  const streamUrl = `${server.url}/workspaces/${hand.workspace_id}/mcp/stream`;
  const member = await over(SSEClientTransport, streamUrl, hand.auth_token);
  const twin = await over(SSEClientTransport, streamUrl, hand.auth_token);

  expect(lead.client.getServerVersion().name).toBe("molecule-a2a");
  expect((await member.client.listTools()).tools.map(({ name }) => name).sort()).toEqual(
    [
      ...["list_peers", "get_workspace_info", "delegate_task", "delegate_task_async", "check_task_status"],
      ...["send_message_to_user", "wait_for_message", "reply_to_message", "commit_memory", "recall_memory"],
      ...["commit_memory_v2", "commit_summary", "search_memory", "forget_memory"],
      ...["list_readable_namespaces", "list_writable_namespaces"],
    ].sort(),
  );
  expect(await twin.json("list_peers")).toMatchObject([{ name: "Lead", status: "online" }]);

  const asked = admin.text("chat_with_agent", { workspace_id: boss.workspace_id, message: "How many?" });
  const job = await lead.json("wait_for_message");
  expect(job).toMatchObject({ from: "user", text: "How many?" });
  const delegated = lead.text("delegate_task", { workspace_id: hand.workspace_id, task: "Count" });
  const part = await member.json("wait_for_message");
  expect(part).toMatchObject({ from: boss.workspace_id, from_name: "Lead", text: "Count" });
  await member.text("reply_to_message", { task_id: part.task_id, text: "three" });
  await lead.text("reply_to_message", { task_id: job.task_id, text: `It is ${await delegated}.` });
  expect(await asked).toBe("It is three.");

  expect((await admin.json("get_task", { task_id: part.task_id })).parent_task_id).toBe(job.task_id);
  await expect(over(StreamableHTTPClientTransport, `${server.url}/mcp`, boss.auth_token)).rejects.toThrow("admin auth");
}, 60_000);

test("the SDK client runs the server through `molecule mcp`, across a restart", async () => {
  const server = await serveBinary();
  const env = { HOME: tempDir(), MOLECULE_DATA_DIR: server.storage.MOLECULE_DATA_DIR };
  const admin = await connect(new StdioClientTransport({ command: BINARY, args: ["mcp"], env, cwd: tempDir() }));
  expect((await admin.client.listTools()).tools.map((tool) => tool.name)).toContain("import_org");
  const { id } = await admin.json("create_workspace", { name: "Écho 🦉", external: true, url: startPushAgent().url });
  expect(await admin.text("chat_with_agent", { workspace_id: id, message: "one\ntwo" })).toBe("echo: one\ntwo");

  await server.kill("SIGTERM");
  await expect(admin.json("list_workspaces")).rejects.toThrow("molecule serve");
  await server.start();
  expect(await admin.json("list_workspaces")).toMatchObject([{ id, name: "Écho 🦉" }]);
}, 60_000);

test("`molecule mcp` answers every request of a pipe, and says at once when there is no server", async () => {
  const server = await serveBinary();
  const lines = ["{oops", "", '{"method":"notifications/initialized"}', '{"jsonrpc":"2.0","id":7,"method":"ping"}'];
  const { code, stdout } = await server.cli(["mcp"], { stdin: `\uFEFF${lines.join("\r\n")}` });
  const answers = stdout.trim().split("\n");
  expect(answers.map((line) => JSON.parse(line))).toMatchObject([{ error: { code: -32700 } }, { id: 7, result: {} }]);
  expect(code).toBe(0);

  const alone = await runBinary(["mcp"], { env: { MOLECULE_DATA_DIR: tempDir() } });
  expect(alone).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("no server is running") });
}, 60_000);
