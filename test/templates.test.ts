import { expect, test } from "bun:test";
import { parse } from "yaml";
import { configOf, folderOf } from "./support/github.ts";
import { startPlatform } from "./support/platform.ts";

const TEMPLATES = {
  "coder/config.yaml": `name: Coder
description: Writes code
version: 2.0.0
tier: 3
runtime: codex
plugins: [lint, gone]
runtime_config: {model: large, models: [{id: large, name: Large}], required_env: [KEY], provision_timeout_seconds: 90}`,
  "coder/system-prompt.md": "Code\r\n",
  "coder/CLAUDE.md": "Be brief",
  "coder/skills/review/SKILL.md": "Review",
  "coder/.env": "KEY=secret",
  "hermes-default/config.yaml": "runtime: hermes",
  "hermes-default/system-prompt.md": "Default",
  "broken/config.yaml": "a: 1\na: 2",
  "no-config/system-prompt.md": "Not a template",
};
const refusal = (status, error) => ({ status, body: { error: expect.stringContaining(error) } });

/** Takes part in restarts, and runs nothing. */
const backend = {
  name: "idle",
  launches: true,
  list: async () => [],
  start: () => Promise.reject(new Error("nothing is launched here")),
  stop: async () => {},
  output: async () => "",
  watch() {},
  close: async () => {},
};

function start(env = {}) {
  const folders = {
    MOLECULE_TEMPLATES_DIR: folderOf(TEMPLATES),
    MOLECULE_PLUGINS_DIR: folderOf({ "lint/rules/a.md": "Lint" }),
  };
  return startPlatform({ ...folders, ...env }, { backend });
}

test("templates are listed with what they need, and a broken one is only logged", async () => {
  const server = await start();
  const { body } = await server.admin.get("/templates");
  expect(body).toEqual([
    {
      id: "coder",
      name: "Coder",
      description: "Writes code",
      tier: 3,
      runtime: "codex",
      model: "large",
      skills: ["review"],
      skill_count: 1,
      models: [{ id: "large", name: "Large" }],
      required_env: ["KEY"],
      provision_timeout_seconds: 90,
    },
    {
      id: "hermes-default",
      name: "hermes-default",
      description: "",
      tier: 2,
      runtime: "hermes",
      model: "",
      skills: [],
      skill_count: 0,
    },
  ]);
  expect(server.logs.join("")).toContain("the template broken: config.yaml, line 2");
});

test("a workspace is made from its template, or else from its runtime's default one", async () => {
  const server = await start();
  const { body } = await server.admin.post("/workspaces", { name: "No", template: "coder" });
  expect(body.warnings).toEqual(["A plugin is skipped: the plugin gone is not in this server's registry."]);
  expect(await server.read(body.id)).toMatchObject({ runtime: "codex", tier: 2, provision_timeout_ms: 90_000 });
  const files = await configOf(server, body.id);
  expect(files).toMatchObject({ "system-prompt.md": "Code\n", "plugins/lint/rules/a.md": "Lint" });
  expect(files).not.toHaveProperty([".env"]);
  expect(parse(files["config.yaml"])).toMatchObject({ name: "No", version: "2.0.0", tier: 2, skills: ["review"] });

  const own = await server.create({ template: "coder", runtime: "builtin", model: "small" });
  expect(parse((await configOf(server, own))["config.yaml"])).toMatchObject({ runtime: "builtin", model: "small" });
  const fallback = (await server.admin.post("/workspaces", { name: "A", template: "gone", runtime: "hermes" })).body;
  expect(fallback.warnings).toEqual(['This server has no template called "gone".']);
  expect((await configOf(server, fallback.id))["system-prompt.md"]).toBe("Default");
  expect(Object.keys(await configOf(server, await server.create({ template: "gone" })))).toEqual(["config.yaml"]);
  expect(await server.admin.post("/workspaces", { name: "A", template: "broken" })).toMatchObject(
    refusal(400, "line 2"),
  );
});

test("a workspace is created with its memories", async () => {
  const server = await startPlatform();
  const id = await server.create({
    initial_memories: [{ content: "Ship on Fridays", scope: "local" }, { content: "" }],
  });
  expect((await server.admin.get(`/workspaces/${id}/memories`)).body).toMatchObject([{ content: "Ship on Fridays" }]);
});

test("an imported template gets an id and a config, survives a restart of the server, and can be deleted", async () => {
  const first = await startPlatform();
  const request = {
    name: "SEO Agent (EU)",
    files: { "b.md": "B", "a.md": "A", "skills/seo/SKILL.md": "S", ".env": "K=v" },
  };
  const answers = await Promise.all([1, 2].map(() => first.admin.post("/templates/import", request)));
  expect(answers.sort((a, b) => a.status - b.status)).toMatchObject([
    { status: 201, body: { status: "imported", id: "seo-agent-eu", name: request.name } },
    { status: 409, body: { id: "seo-agent-eu" } },
  ]);
  await first.stop();

  const server = await startPlatform({}, { storage: first.storage });
  expect((await server.admin.get("/templates")).body).toMatchObject([{ name: request.name, skills: ["seo"] }]);
  const files = await configOf(server, await server.create({ template: "seo-agent-eu" }));
  expect(Object.keys(files).sort()).toEqual(["a.md", "b.md", "config.yaml", "skills/seo/SKILL.md"]);
  expect(parse(files["config.yaml"])).toMatchObject({ prompt_files: ["a.md", "b.md"], skills: ["seo"] });
  expect((await server.admin.delete("/templates/seo-agent-eu")).status).toBe(200);
  expect((await server.admin.get("/templates")).body).toEqual([]);
});

test("a bad template is refused, and nothing is stored", async () => {
  const server = await start();
  const many = Object.fromEntries(Array.from({ length: 201 }, (_, n) => [`${n}.md`, ""]));
  for (const [name, files, status, error] of [
    ["A", undefined, 400, "files"],
    ["A", many, 400, "from 1 to 200 files"],
    ["A", { "../a.md": "" }, 400, 'must not contain ".."'],
    ["A", { a: "", "a/b": "" }, 400, "a cannot be both a file and the folder of a/b"],
    ["A", { "config.yaml": "a:\n\tb: 1" }, 400, "config.yaml, line 2: a tab"],
    ["A", { a: "x".repeat(11 * 1024 ** 2) }, 413, "10 MiB"],
    ["Coder", { a: "" }, 409, "exists already"],
  ]) {
    expect(await server.admin.post("/templates/import", { name, files })).toMatchObject(refusal(status, error));
  }
  expect((await server.admin.get("/templates")).body).toHaveLength(2);
});

test("a restart lays a template over the files, and keeps the workspace's own", async () => {
  const server = await start();
  const id = await server.create({ name: "Mine", model: "small" });
  const restart = (options) => server.admin.post(`/workspaces/${id}/restart`, options);
  const save = (files) => server.admin.put(`/workspaces/${id}/files`, { files });
  await save({ "notes.md": "Kept", "system-prompt.md": "Old" });
  expect((await restart({ apply_template: true })).body.config_dir).toBe("existing-volume");
  expect(await restart({ template: "gone" })).toMatchObject(refusal(404, 'no template called "gone"'));
  expect(await restart({ template: "../coder" })).toMatchObject(refusal(400, "invalid template"));
  expect(await restart({ rebuild_config: true })).toMatchObject(refusal(409, "was not imported from"));

  expect((await restart({ template: "coder" })).body.config_dir).toBe("coder");
  const applied = await configOf(server, id);
  expect(applied).toMatchObject({ "notes.md": "Kept", "system-prompt.md": "Code\n" });
  expect(applied["CLAUDE.md"]).toMatch(/^Be brief\n\n.*\n# Plugin: lint/);
  expect(parse(applied["config.yaml"])).toMatchObject({ name: "Mine", runtime: "builtin", tier: 2, model: "small" });

  await save({ "system-prompt.md": "Edited" });
  expect((await restart({ apply_template: true })).body.config_dir).toBe("coder");
  expect(await configOf(server, id)).toEqual(applied);
});

test("rebuild_config reads the org template again, even for a workspace that has been renamed", async () => {
  const org = (prompt) => ({
    "acme/org.yaml": `workspaces: [{name: Lead, children: [{name: Dev, template: coder, system_prompt: ${prompt}}]}]`,
  });
  const folder = folderOf(org("First"));
  const server = await start({ MOLECULE_ORG_TEMPLATES_DIR: folder });
  const { id } = (await server.admin.post("/org/import", { dir: "acme", model: "forced" })).body.workspaces[1];
  expect(await configOf(server, id)).toMatchObject({ "system-prompt.md": "First", "skills/review/SKILL.md": "Review" });
  await server.admin.patch(`/workspaces/${id}`, { name: "Renamed" });
  const rebuild = () => server.admin.post(`/workspaces/${id}/restart`, { rebuild_config: true });

  folderOf(org("Second"), folder);
  expect((await rebuild()).body.config_dir).toBe("acme");
  const files = await configOf(server, id);
  expect(files["system-prompt.md"]).toBe("Second");
  expect(parse(files["config.yaml"])).toMatchObject({ name: "Renamed", model: "forced" });
  folderOf({ "acme/org.yaml": "workspaces: [{name: Lead}]" }, folder);
  expect(await rebuild()).toMatchObject(refusal(409, "no longer has Lead / Dev"));
});
