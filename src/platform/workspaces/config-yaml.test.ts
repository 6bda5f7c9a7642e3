import { expect, test } from "bun:test";
import { ACTIONS, namesTool } from "../../protocol/agent-config.ts";
import { readAgentConfig } from "./config-yaml.ts";

function read(yaml) {
  const { config, notes } = readAgentConfig(new Map([["config.yaml", Buffer.from(yaml)]]));
  return { ...config, note: notes.join(" ") };
}

const noted = (words) => (words ? expect.stringContaining(words) : "");

test.each([
  ["", ACTIONS, ""],
  ["rbac: {roles: [No_Delegation]}", ["approve", "memory.read", "memory.write"], ""],
  ["rbac: {roles: read-only}", ["memory.read"], ""],
  ["rbac: {roles: [read-only, x], allowed_actions: {x: [delegate]}}", ["delegate", "memory.read"], ""],
  ["rbac: {allowed_actions: {operator: []}}", [], ""],
  ["rbac: {roles: []}", [], ""],
  ["rbac: {roles: [readonly]}", [], "role readonly allows nothing"],
  ["rbac: {roles: [constructor]}", [], "role constructor allows nothing"],
  ["rbac: {role: read-only}", [], "not role"],
  ["rbac: read-only", [], "rbac allows nothing"],
  ["rbac: {allowed_actions: [delegate]}", [], "rbac allows nothing"],
  ["rbac: {allowed_actions: {operator: [memory.raed]}}", [], "memory.raed"],
  ["rbac: {allowed_actions: {opreator: []}}", ACTIONS, "not applied for opreator"],
  ["RBAC: {roles: [read-only]}", ACTIONS, "did you mean rbac?"],
])("%j allows %j", (yaml, actions, words) => {
  expect(read(yaml)).toMatchObject({ allowed_actions: actions, note: noted(words) });
});

test.each([
  ["require_approval: false", [], ""],
  ["require_approval: run_code, Write-File", ["run_code", "Write-File"], ""],
  ["require_approval: true", ["*"], "every tool waits"],
  ["require_approval: {tools: [run_code]}", ["*"], "every tool waits"],
  ["require_approval: [{name: run_code}]", ["*"], "every tool waits"],
  ["require_approval: [run_cdoe]", ["run_cdoe", "run_code"], "taken to mean run_code"],
  ["require_approval: [bash]", ["bash"], "no such tool"],
  ["requires_approvals: [run_code]", [], "did you mean require_approval?"],
  ["runtime_config: {require_approval: [run_code]}", [], "belongs at the top level"],
  ["compliance: {require_approval: [run_code]}", [], "compliance.require_approval"],
  ["compliance: {max_tool_calls_per_task: few}", [], "must be a number"],
])("%j makes %j wait", (yaml, patterns, words) => {
  expect(read(yaml)).toMatchObject({ require_approval: patterns, note: noted(words) });
});

test.each([
  ["Run-Code", "run_code", true],
  ["run", "run_code", false],
  ["*_file*", "list_files", true],
  ["git__*", "git__push", true],
  ["ab*ba", "aba", false],
])("%j names %j: %j", (pattern, name, expected) => {
  expect(namesTool(pattern, name)).toBe(expected);
});

test("the note names what is unknown, and nothing that applies", () => {
  const applied = "tools: [web_fetch, run_code]\nplugins: [a]\nidle_prompt: Look\nmcp_servers: {a: {command: x}}";
  expect(read(applied)).toMatchObject({ tools: ["run_code", "web_fetch"], note: "" });
  const { note, mcp_servers } = read(
    "sandbox: {a: 1}\ntools: [browser]\ntool_configs: {web_search: {depth: 2}}\nmcp_servers: {a: {}, b: {url: x, disabled: true}}",
  );
  expect(mcp_servers).toEqual([]);
  for (const words of ["sandbox", "browser", "web_search.depth", "a command or a url", "unknown key disabled"]) {
    expect(note).toContain(words);
  }
});

test("a command's arguments stay as written, and a timeout of 0 differs from none", () => {
  const config = read("runtime_config: {command: x, args: [' a ', '', 2, true], timeout: 0}");
  expect(config).toMatchObject({ command: "x", args: [" a ", "", "2", "true"], timeout: 0 });
  expect(read("").timeout).toBeNull();
});

test("delegation settings are named as not applied", () => {
  expect(read("delegation: {timeout: 120}").note).toContain("does not apply delegation");
});

test.each(["first.md", "./first.md", "/configs/first.md", ".\\first.md"])(
  "the initial prompt is found as %s",
  (path) => {
    const yaml = `initial_prompt_file: ${path}`;
    const folder = new Map(Object.entries({ "config.yaml": Buffer.from(yaml), "first.md": Buffer.from("Begin\n") }));
    expect(readAgentConfig(folder)).toMatchObject({ config: { initial_prompt: "Begin" }, notes: [] });
    expect(read(yaml).note).toContain("not in the config folder");
  },
);
