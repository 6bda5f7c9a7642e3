import { expect, test } from "bun:test";
import { packedSource, packFiles } from "../../infra/files/source.ts";
import { readAgentConfig, readConfigKeys } from "../workspaces/config-yaml.ts";
import { readOrgFile } from "./includes.ts";
import { readOrg } from "./org.ts";
import { lookupIn } from "./variables.ts";

async function read(files, { env = {}, overrides = {} } = {}) {
  const entries = Object.entries(typeof files === "string" ? { "org.yaml": files } : files);
  const source = packedSource(packFiles(new Map(entries.map(([path, content]) => [path, Buffer.from(content)]))));
  const org = await readOrg(readOrgFile(source), source, { fallbackName: "Org", overrides, lookup: lookupIn(env) });
  return { ...org, workspaces: org.nodes.map((node) => node.workspace), warnings: org.warnings.list() };
}

const textOf = (workspace, path) => Buffer.from(workspace.files.get(path)).toString();

test("defaults reach every depth, and a child inherits nothing from its parent", async () => {
  const { workspaces } = await read(`
defaults: {model: small, tier: 1, initial_prompt: Hello $USER}
workspaces:
  - name: Lead
    model: large
    tier: 3
    runtime: codex
    initial_prompt: Begin
    children:
      - {name: Member, tier: 0, model: "", children: [{name: Intern}]}`);
  expect(workspaces.map((w) => [w.name, w.model, w.tier, w.runtime, readConfigKeys(w.files).initial_prompt])).toEqual([
    ["Lead", "large", 3, "codex", "Begin"],
    ["Member", "small", 1, "builtin", "Hello $USER"],
    ["Intern", "small", 1, "builtin", "Hello $USER"],
  ]);
});

test("names that look like other values stay as typed, and keys match in any case", async () => {
  const names = ["No", "2024", "1.10", "007", "true", "R&D (EU)", "12345678901234567890"];
  const { workspaces } = await read(`Workspaces:\n${names.map((name) => `  - NAME: ${name}`).join("\n")}`);
  expect(workspaces.map(({ name }) => name)).toEqual(names);
});

test("the config folder is the files_dir without secrets, with the org's keys and the inline prompt on top", async () => {
  const [lead, twin] = (
    await read({
      "org.yaml": `
defaults: {category_routing: {bugs: [QA], sales: [Sales], docs: [Writer]}}
workspaces:
  - {name: Lead, files_dir: ./lead/, system_prompt: Inline, category_routing: {bugs: [Dev], sales: [], ops: [Ops]}}
  - {name: Twin, files_dir: lead}`,
      "lead/system-prompt.md": Buffer.from("\uFEFFFrom\r\nthe file", "utf16le"),
      "lead/config.yaml": "custom: kept\nshared_context: [notes.md]",
      "lead/skills/review/SKILL.md": "Review",
      "lead/run.sh": "a\r\nb\r\n",
      "lead/logo.png": Buffer.from([0x89, 13, 10, 0]),
      "lead/.env": "KEY=secret",
      "lead/skills/review/.env.local": "KEY=secret",
    })
  ).workspaces;
  expect([...lead.files.keys()].sort()).toEqual([
    "config.yaml",
    "logo.png",
    "run.sh",
    "skills/review/SKILL.md",
    "system-prompt.md",
  ]);
  expect(readConfigKeys(lead.files)).toEqual({
    name: "Lead",
    version: "1.0.0",
    tier: 2,
    runtime: "builtin",
    custom: "kept",
    shared_context: ["notes.md"],
    skills: ["review"],
    category_routing: { bugs: ["Dev"], docs: ["Writer"], ops: ["Ops"] },
  });
  expect([...lead.files.get("logo.png")]).toEqual([0x89, 13, 10, 0]);
  expect(textOf(lead, "run.sh")).toBe("a\nb\n");
  expect([textOf(lead, "system-prompt.md"), textOf(twin, "system-prompt.md")]).toEqual(["Inline", "From\nthe file"]);
});

test("inline text beats a prompt file, and a missing or empty file falls back to the default", async () => {
  const { workspaces, warnings } = await read({
    "org.yaml": `defaults: {initial_prompt_file: start.md}
workspaces:
  - {name: Inline, files_dir: a, initial_prompt: inline, initial_prompt_file: start.md}
  - {name: File, files_dir: a, initial_prompt_file: start.md}
  - {name: Empty, files_dir: a, initial_prompt_file: empty.md}
  - {name: Missing, files_dir: a, initial_prompt_file: gone.md}`,
    "start.md": "default",
    "a/start.md": "own",
    "a/empty.md": " \n",
    "a/system-prompt.md": "A",
  });
  const prompts = workspaces.map(({ files }) => readAgentConfig(files).config.initial_prompt);
  expect(prompts).toEqual(["inline", "own", "default", "default"]);
  expect(warnings).toEqual(["org.yaml, line 6: gone.md does not exist in a"]);
});

test("an include is relative to its file and may be used twice, while files_dir stays relative to the root", async () => {
  const { workspaces } = await read({
    "org.yaml": "workspaces:\n  - !include teams/a.yaml\n  - name: B\n    children: !include teams/members.yaml",
    "teams/a.yaml": "name: A\nchildren:\n  - !include ../roles/qa.yaml",
    "teams/members.yaml": "- !include ../roles/qa.yaml",
    "roles/qa.yaml": "name: QA\nfiles_dir: qa",
    "qa/system-prompt.md": "Test it",
  });
  expect(workspaces.map(({ name }) => name)).toEqual(["A", "QA", "B", "QA"]);
  expect(textOf(workspaces[3], "system-prompt.md")).toBe("Test it");
});

test("variables come from the node's .env, then the root's, then the importer; only the files' become secrets", async () => {
  const [workspace] = (
    await read(
      {
        "org.yaml": `workspaces: [{name: A, files_dir: a, workspace_dir: "/srv/\${ONE}/$TWO/$THREE"}]`,
        ".env": "ONE=root\nTWO=root",
        "a/.env": "export ONE=own",
      },
      { env: { ONE: "env", TWO: "env", THREE: "env" } },
    )
  ).workspaces;
  expect(workspace.workspace_dir).toBe("/srv/own/root/env");
  expect(workspace.secrets).toEqual({ ONE: "own", TWO: "root" });
});

test.each([
  ...["ADMIN_TOKEN", "SECRETS_ENCRYPTION_KEY", "AUDIT_LEDGER_SALT", "GITHUB_WEBHOOK_SECRET", "OPENAI_API_KEY"],
  ...["DATABASE_URL", "MEMORY_PLUGIN_DATABASE_URL", "MEMORY_PLUGIN_TOKEN"],
  ...["CP_ADMIN_API_TOKEN", "PROVISION_SHARED_SECRET", "OIDC_CLIENT_SECRET", "STRIPE_SECRET_KEY"],
])("%s is not expanded", (name) => {
  const org = `workspaces: [{name: A, workspace_dir: /srv/$${name}}]`;
  return expect(read(org, { env: { [name]: "value" } })).rejects.toThrow(`refers to ${name}, which is not set`);
});

test("the admin token in a .env file reaches no agent", async () => {
  const { workspaces, warnings } = await read({
    "org.yaml": "workspaces: [{name: A}]",
    ".env": "ADMIN_TOKEN=x\nKEY=y",
  });
  expect(workspaces[0].secrets).toEqual({ KEY: "y" });
  expect(warnings).toEqual([expect.stringContaining(".env: ADMIN_TOKEN is left out")]);
});

test("a workspace_dir that expands to nothing is unset", async () => {
  const { workspaces, warnings } = await read(
    "workspaces: [{name: A, workspace_dir: $REPO, workspace_access: read_write}]",
  );
  expect([workspaces[0].workspace_dir, workspaces[0].workspace_access]).toEqual([undefined, undefined]);
  expect(warnings).toEqual(["A: Its workspace_dir refers to REPO, which is not set, so it gets a private folder."]);
});

test("requirements are gathered from every node and tidied", async () => {
  const org = await read(`
required_env: [ZED, lower, {any_of: [B, C]}, {any_of: [ZED, D]}]
recommended_env: [ZED, {any_of: [ZED, E]}, F, {any_of: [F, G]}, {any_of: [H, I]}]
workspaces:
  - {name: A, children: [{name: B, required_env: [ALPHA, ZED, {any_of: [C, B]}]}]}`);
  expect(org.required_env).toEqual(["ALPHA", "ZED", { any_of: ["B", "C"] }]);
  expect(org.recommended_env).toEqual(["F", { any_of: ["H", "I"] }]);
});

test("overrides reach every node, but leave an external one external", async () => {
  const org = "workspaces: [{name: A, runtime: codex, model: x}, {name: B, external: yes}]";
  const { workspaces } = await read(org, { overrides: { runtime: "builtin", model: "y" } });
  expect(workspaces.map(({ runtime, model }) => [runtime, model])).toEqual([
    ["builtin", "y"],
    ["external", "y"],
  ]);
});

test("what will not take effect is said once, with the workspaces it concerns", async () => {
  const { warnings } = await read(`template_schema_version: 1
workspaces:
  - {name: A, template: gone, initial_memories: [{scope: team}, {content: x, scope: world}]}
  - {name: B, template: gone, chidlren: [], files_dir: b}
  - {name: C, schedules: [{name: a, prompt_file: a.md}, {name: b, cron_exp: x}, {name: b}]}`);
  expect(warnings).toEqual([
    "org.yaml, line 3: this memory is skipped: it has no content",
    "org.yaml, line 3: this memory is skipped: its scope must be one of LOCAL, TEAM, GLOBAL",
    'A, B: This server has no template called "gone".',
    'org.yaml, line 4: the key "chidlren" is ignored; did you mean "children"?',
    "org.yaml, line 4: the files_dir b is missing or has no files",
    `org.yaml, line 5: the schedule "a" is skipped: a.md does not exist in the org's folder`,
    'org.yaml, line 5: the key "cron_exp" is ignored; did you mean "cron_expr"?',
    'org.yaml, line 5: the schedule "b" is skipped: the one at org.yaml, line 5 has that name',
  ]);
});

const node = (line, files = {}) => ({ "org.yaml": `workspaces:\n  - name: A\n    ${line}`, ...files });
const nested = (levels) => `workspaces: ${"[{name: N, children: ".repeat(levels)}[]${"}]".repeat(levels)}`;
const chain = (length, link) => Object.fromEntries(Array.from({ length }, (_, n) => [`${n}.yaml`, link(n + 1)]));

test.each([
  ["org.yaml, line 3: tier must be from 1 to 4", node("tier: 9")],
  ['org.yaml, line 3: tier must be a whole number of at most nine digits, not "high"', node("tier: high")],
  ["org.yaml, line 3: external must be true or false", node("external: maybe")],
  ["org.yaml, line 3: role must be text, not a list", node("role: [a]")],
  ["org.yaml, line 3: children must be a list", node("children: {name: B}")],
  ["org.yaml, line 3: this workspace has no name", node("children: [{role: x}]")],
  ["org.yaml, line 3: workspace_dir must be an absolute path", node("workspace_dir: repo")],
  ["org.yaml, line 3: workspace_access read_only needs a workspace_dir", node("workspace_access: read_only")],
  ['org.yaml, line 3: the path "../b" leads outside the folder', node("files_dir: ../b")],
  ['org.yaml, line 3: the path "../b.md" leads outside the folder', node("initial_prompt_file: ../b.md")],
  ['org.yaml, line 3: the path "../b.yaml" leads outside the folder', node("children: !include ../b.yaml")],
  ["org.yaml, line 3: the included file b.yaml does not exist", node("children: !include b.yaml")],
  ["org.yaml, line 3: !include needs a path", node("children: !include")],
  ["b.yaml, line 1: the includes form a cycle", node("role: !include b.yaml", { "b.yaml": "!include org.yaml" })],
  ["b.yaml, line 2: tier must be", node("children: !include b.yaml", { "b.yaml": "- name: B\n  tier: 5" })],
  ["b.yaml, line 1: a workspace must be", node("children: [!include b.yaml]", { "b.yaml": "- name: B" })],
  [
    "15.yaml, line 1: includes nest 16 deep",
    node(
      "role: !include 0.yaml",
      chain(20, (n) => `!include ${n}.yaml`),
    ),
  ],
  [
    "with aliases and includes written out",
    node("x: !include 0.yaml", { ...chain(12, (n) => `- !include ${n}.yaml\n`.repeat(9)), "12.yaml": "x" }),
  ],
  ["a/config.yaml, line 2: a tab", node("files_dir: a", { "a/config.yaml": "a:\n\tb: 1" })],
  ["a/.env, line 1: expected NAME=value", node("files_dir: a", { "a/.env": "oops" })],
  ["a/p.md, line 1: a character is not", node("files_dir: a", { "a/p.md": Buffer.from("café", "latin1") })],
  ["org.yaml, line 3: a config folder may hold", node("files_dir: a", { "a/big": Buffer.alloc(11 * 1024 ** 2, 97) })],
  ["teams may be nested 100 levels deep at most", nested(101)],
  ["an org may have 10000 workspaces at most", `x: &n {name: N}\nworkspaces: [${"*n,".repeat(10_001)}]`],
  ["org.yaml, line 1: the org has no workspaces", "name: Empty"],
  ["org.yaml, line 1: an org must be", "just words"],
  ["the folder has no org.yaml", { "team.yaml": "name: A" }],
])("refused: %s", (message, files) => expect(read(files)).rejects.toThrow(message));

test("100 levels are allowed", async () => expect((await read(nested(100))).nodes).toHaveLength(100));
