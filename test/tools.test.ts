import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BUILTIN_TOOLS } from "../src/protocol/agent-config.ts";
import { afterTest } from "./support/cleanup.ts";
import { startSearchServer } from "./support/search-server.ts";
import { startToolCompany } from "./support/tool-company.ts";
import { until } from "./support/wait.ts";

test("optional tools are offered when they are listed and can work, and rbac takes tools away", async () => {
  const company = await startToolCompany({ MOLECULE_SEARCH_URL: startSearchServer().url });
  const lead = await company.hire({ config: { tools: ["web_search", "web_fetch"] }, code: "bare" });
  const reader = await company.hire({ config: { rbac: { roles: ["read-only"] } }, parent_id: lead.id });
  expect((await lead.offered()).sort()).toEqual(BUILTIN_TOOLS.toSorted());

  const offered = await reader.offered();
  expect(offered).toContain("recall_memory");
  expect(offered.filter((name) => /delegate_|commit|approval|web_|run_code/.test(name))).toEqual([]);
  expect(await reader.use("delegate_task", { workspace_id: lead.id, task: "x" })).toContain("there is no such tool");
  expect(readFileSync(join(reader.dir, "AGENTS.md"), "utf8")).not.toContain("delegate_task");
  expect(await lead.use("web_search", { query: "tea" })).toStartWith("Hit 1\nhttps://site.test/1\ntea\n\nHit 2");
});

test("a listed tool that cannot work is named in the note, with the remedy", async () => {
  const company = await startToolCompany();
  const agent = await company.hire({ config: { tools: ["web_search", "run_code", "browser"] } });
  expect((await agent.offered()).filter((name) => /web_|run_code/.test(name))).toEqual([]);
  for (const words of ["MOLECULE_SEARCH_URL", "--allow-code", "browser"]) await agent.noted(words);
});

test("an agent cannot give itself a tool or an MCP server", async () => {
  const agent = await (await startToolCompany()).hire({ config: { tools: ["web_search"] } });
  const save = (content) => agent.use("write_file", { path: "/configs/./config.yaml", content });
  expect(await save("tools: [web_search, web_fetch]")).toContain("only an admin may change tools");
  expect(await save("tools: [web_search]\nmcp_servers: {a: {command: x}}")).toContain("may change mcp_servers");
  expect(await save("tools: [web_search]\ndescription: Mine")).toStartWith("Wrote");
});

test("web_fetch reads a long page in parts", async () => {
  const dial = async () => new Response(`<p>${"a".repeat(40_000)}end`, { headers: { "content-type": "text/html" } });
  const company = await startToolCompany({}, { resolve: async () => ["93.184.216.34"], dial });
  const agent = await company.hire({ config: { tools: ["web_fetch"] } });
  expect(await agent.use("web_fetch", { url: "site.test/a" })).toEndWith("read on with offset 40000]");
  expect(await agent.use("web_fetch", { url: "site.test/a", offset: 40_000 })).toBe("end");
});

test("a search without a scope finds the agent's own, its team's and the global memories", async () => {
  const company = await startToolCompany();
  const lead = await company.hire({ name: "Lead" });
  const member = await company.hire({ name: "Member", parent_id: lead.id });
  await member.use("commit_memory", { content: "tea is mine" });
  await lead.use("commit_memory", { content: "tea is private" });
  await lead.use("commit_memory", { content: "tea is ours", scope: "team" });
  await lead.use("commit_memory", { content: "tea is for all", scope: "GLOBAL" });

  const found = (await member.use("search_memory", { query: "tea" })).split("\n").map((line) => JSON.parse(line));
  expect(found).toMatchObject([
    { scope: "LOCAL", by: "Member", content: "tea is mine" },
    { scope: "TEAM", by: "Lead", content: "tea is ours" },
    { scope: "GLOBAL", content: expect.stringMatching(/^\[MEMORY .*tea is for all$/) },
  ]);
  expect(await member.use("recall_memory", { scope: "TEAM" })).not.toContain("mine");
  expect(await member.use("recall_memory", { query: "coffee" })).toStartWith("No memory matches");
  expect(await member.use("recall_memory", { scope: "mine" })).toBe("Error: scope must be LOCAL, TEAM or GLOBAL");
  expect(await member.use("commit_memory", { content: "x", scope: "GLOBAL" })).toContain("Error: only root");
});

test("with the memory sidecar down, memory tools fail and the task goes on", async () => {
  const broken = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => new Response("", { status: 500 }) });
  afterTest(() => broken.stop(true));
  const env = { MEMORY_V2_CUTOVER: "true", MEMORY_PLUGIN_URL: broken.url.origin, MEMORY_PLUGIN_DISABLE: "1" };
  const agent = await (await startToolCompany(env)).hire();
  const answer = await agent.ask([["commit_memory", { content: "x" }], ["recall_memory"], ["list_peers"]]);
  const failure = expect.stringMatching(/^Error: .*sidecar is unavailable/);
  expect(answer.split("\n")).toEqual([failure, failure, "You have no peers."]);
});

const PLUGIN = {
  "system-prompt.md": "PROMPT",
  "plugins/b/rules/2.md": "RULE-TWO",
  "plugins/b/rules/1.md": "\uFEFFRULE-ONE\r\n",
  "plugins/b/notes.md": "FRAGMENT",
  "plugins/b/README.md": "UNWANTED",
  "plugins/b/skills/own/SKILL.md": "UNWANTED",
  "plugins/b/skills/more/SKILL.md": "PLUGIN-SKILL",
  "plugins/b/skills/more/scripts/go.sh": "",
  "plugins/c/SKILL.md": "WHOLE-SKILL",
  "plugins/c/reference.md": "UNWANTED",
  "plugins/d/plugin.yaml": "runtimes: [hermes]",
  "plugins/d/rules/1.md": "UNWANTED",
  "skills/own/SKILL.md": "OWN-SKILL",
};

test("instructions, rules, fragments and skills come in order, and a plugin for another runtime is noted", async () => {
  const company = await startToolCompany();
  await company.admin.post("/instructions", { scope: "global", title: "Tone", content: "INSTRUCTION" });
  const agent = await company.hire({ config: { skills: ["own"] }, files: PLUGIN });
  await agent.offered();
  const { system } = company.model.requests.at(-1);
  expect(system.match(/\b[A-Z-]{6,}\b/g).join(" ")).toBe(
    "INSTRUCTION PROMPT RULE-ONE RULE-TWO FRAGMENT OWN-SKILL PLUGIN-SKILL WHOLE-SKILL",
  );
  expect(system).toContain("Its files are in /configs/plugins/b/skills/more.");
  await agent.noted("The plugin d is not loaded: it is made for hermes.");
  expect(await agent.use("write_file", { path: "/configs/plugins/b/setup.sh", content: "x" })).toStartWith("Error");
});

test("a missing default prompt is not warned about", async () => {
  const agent = await (await startToolCompany()).hire();
  expect(agent.logs.join("")).toContain("online");
  expect(agent.logs.join("")).not.toContain("missing");
});

test("setup.sh runs at boot, once for each version, and its failure only warns", async () => {
  const company = await startToolCompany();
  const files = {
    "plugins/a/setup.sh": 'cat "$CONFIGS_DIR/plugins/a/version" >> runs\r\n',
    "plugins/a/version": "1",
    "plugins/b/setup.sh": "echo no luck >&2; exit 7",
  };
  const first = await company.hire({ files, code: "bare" });
  const runs = () => Bun.file(join(first.dir, "runs")).text().catch(String);
  await until(async () => (await runs()) === "1");
  await first.offered();
  await first.noted("The plugin b is not set up by its setup.sh: it ended with exit status 7: no luck.");

  const second = await first.restart();
  await second.offered();
  expect(await runs()).toBe("1");
  await company.admin.put(`/workspaces/${first.id}/files/plugins/a/version`, { content: "2" });
  await until(async () => (await runs()) === "12");
});
