import { expect, test } from "bun:test";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "./support/cleanup.ts";
import { configOf, folderOf, startGitHub, tarballOf } from "./support/github.ts";
import { startModelServer } from "./support/model-server.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const HOOK = { matcher: "Bash", hooks: [{ type: "command", command: `\${CLAUDE_DIR}/hooks/guard.sh` }] };
const REGISTRY = {
  "lint/plugin.yaml": "name: Other\nversion: 1.10\ndescription: Lints\nauthor: {name: Acme}\nruntimes: [claude_code]",
  "lint/README.md": "Not for the prompt",
  "lint/style.md": "Short lines",
  "lint/rules/tabs.md": "No tabs\r\n",
  "lint/skills/review/SKILL.md": "---\ndescription: Reviews\n---\nRead the diff twice.",
  "lint/skills/shared/SKILL.md": "From lint",
  "lint/hooks/guard.sh": "#!/bin/sh\r\n",
  "lint/commands/fix.md": "Fix it",
  "lint/settings-fragment.json": JSON.stringify({
    hooks: { PreToolUse: [HOOK, HOOK] },
    model: "x",
    deny: ["rm", "dd"],
  }),
  "notes/skills/shared/SKILL.md": "From notes",
  "pdf/SKILL.md": "---\nname: pdf\ndescription: Use when: a PDF comes\n---\nOpen it with care.",
  "pdf/forms.md": "Reference",
  "broken/plugin.yaml": "tags:\n\t- a",
};

async function start(registry = REGISTRY, env = {}) {
  const server = await startPlatform({ MOLECULE_PLUGINS_DIR: folderOf(registry), ...startGitHub({}).env, ...env });
  const agent = await server.workspace();
  const route = `/workspaces/${agent.id}/plugins`;
  const install = (source, more) => agent.post(route, { source, ...more });
  return { server, agent, route, install, config: () => configOf(server, agent.id) };
}
const names = ({ body }) => body.map(({ name }) => name);
const refusal = (status, error) => ({ status, body: { error: expect.stringContaining(error) } });

test("the registry is listed by folder name and filtered by runtime, and a broken plugin is only logged", async () => {
  const { server, agent, route, install } = await start();
  const { body } = await agent.get("/plugins");
  expect(body).toEqual([
    {
      name: "lint",
      version: "1.10",
      description: "Lints",
      author: "Acme",
      tags: [],
      skills: ["review", "shared"],
      runtimes: ["claude_code"],
    },
    expect.objectContaining({ name: "notes", skills: ["shared"] }),
    expect.objectContaining({ name: "pdf", description: "Use when: a PDF comes", skills: ["pdf"] }),
  ]);
  expect(server.logs.join("")).toContain("plugin.yaml, line 2: a tab");
  expect(names(await agent.get("/plugins?runtime=claude-code"))).toEqual(["lint", "notes", "pdf"]);
  expect(names(await agent.get(`${route}/available`))).toEqual(["notes", "pdf"]);

  for (const source of ["lint", "pdf"]) await install(source);
  expect((await agent.get(route)).body).toEqual([
    { ...body[0], supported_on_runtime: false },
    { ...body[2], supported_on_runtime: true },
  ]);
  const { body: fit } = await agent.get(`${route}/compatibility?runtime=codex`);
  expect(fit).toMatchObject({ all_compatible: false, compatible: [{ name: "pdf" }], incompatible: [{ name: "lint" }] });
  expect((await agent.get(`${route}/compatibility`)).status).toBe(400);
});

test("installing adds a plugin's effects once, and uninstalling leaves exactly what was there before", async () => {
  const { server, agent, route, install, config } = await start();
  const own = {
    "CLAUDE.md": "Mine\n",
    "skills/shared/SKILL.md": "My own",
    ".claude/settings.json": `${JSON.stringify({ model: "mine", deny: ["rm"] }, null, 2)}\n`,
  };
  await server.admin.put(`/workspaces/${agent.id}/files`, { files: own });
  const before = await config();

  expect((await install("lint")).body).toEqual({ status: "installed", plugin: "lint", source: "local://lint" });
  const after = await config();
  expect(after).toMatchObject({
    "plugins/lint/rules/tabs.md": "No tabs\n",
    "skills/review/SKILL.md": REGISTRY["lint/skills/review/SKILL.md"],
    "skills/shared/SKILL.md": "My own",
    ".claude/hooks/guard.sh": "#!/bin/sh\n",
    ".claude/commands/fix.md": "Fix it",
    "CLAUDE.md":
      "Mine\n\n<!-- plugin:lint -->\n# Plugin: lint / rule: tabs.md\n\nNo tabs\n\n" +
      "# Plugin: lint / fragment: style.md\n\nShort lines\n<!-- /plugin:lint -->\n",
  });
  expect(JSON.parse(after[".claude/settings.json"])).toEqual({
    model: "mine",
    deny: ["rm", "dd"],
    hooks: { PreToolUse: [{ ...HOOK, hooks: [{ type: "command", command: "/configs/.claude/hooks/guard.sh" }] }] },
  });
  await install("local://lint");
  expect(await config()).toEqual(after);

  expect((await agent.delete(`${route}/lint`)).status).toBe(401);
  expect((await server.admin.delete(`${route}/lint`)).body).toEqual({ status: "uninstalled", plugin: "lint" });
  expect(await config()).toEqual(before);
  expect((await server.admin.delete(`${route}/lint`)).status).toBe(404);
});

test("a skill that two plugins bring passes to the one that stays", async () => {
  const { server, route, install, config } = await start();
  for (const source of ["lint", "notes"]) await install(source);
  expect((await config())["skills/shared/SKILL.md"]).toBe("From lint");
  await server.admin.delete(`${route}/lint`);
  expect((await config())["skills/shared/SKILL.md"]).toBe("From notes");
  await server.admin.delete(`${route}/notes`);
  expect(Object.keys(await config())).toEqual(["config.yaml"]);
});

test("a running agent gets a plain skill folder without a restart", async () => {
  const model = startModelServer(() => "Done");
  const { server, agent, install } = await start(REGISTRY, {
    MOLECULE_PROVISIONER: "process",
    ...model.env("anthropic"),
  });
  await server.untilStatus(agent.id, "online");
  await install("pdf");
  await until(async () => (await server.read(agent.id)).agent_card.skills.some(({ id }) => id === "pdf"), "the skill");
  expect(server.logs.filter((line) => line.includes("provision.start"))).toHaveLength(1);
}, 30_000);

test("an external workspace gets a record, and downloads the files as they are", async () => {
  const registry = {
    "a/rules/é.md": "Rule\r\n",
    "a/same.md": { link: "rules/é.md" },
    [`a/${"x".repeat(120)}`]: "Long",
  };
  const { server } = await start(registry);
  const agent = await server.workspace({ external: true });
  const route = `/workspaces/${agent.id}/plugins`;
  const version = async () => (await agent.get(`/workspaces/${agent.id}/state`)).body.config_version;
  const first = await version();
  await agent.post(route, { source: "a" });
  expect(names(await agent.get(route))).toEqual(["a"]);
  expect(Object.keys(await configOf(server, agent.id))).toEqual(["config.yaml"]);
  expect(await version()).toBeGreaterThan(first);

  const response = await fetch(`${server.url}${route}/a/download`, {
    headers: { authorization: `Bearer ${agent.token}` },
  });
  expect(Object.fromEntries(response.headers)).toMatchObject({
    "content-type": "application/gzip",
    "content-disposition": 'attachment; filename="a.tar.gz"',
    "x-plugin-name": "a",
    "x-plugin-source": "local://a",
  });
  const cwd = tempDir();
  const listing = execFileSync("tar", ["-xzvvf", "-"], {
    cwd,
    stdio: "pipe",
    input: await response.bytes(),
  }).toString();
  expect(listing.match(/^[^d]/gm)).toEqual(["-", "-", "-"]);
  const unpacked = ["rules/é.md", "same.md", "x".repeat(120)].map((path) => readFileSync(join(cwd, path), "utf8"));
  expect(unpacked).toEqual(["Rule\r\n", "Rule\r\n", "Long"]);
  expect((await agent.get(`${route}/b/download?source=a`)).body).toMatchObject({
    resolved_name: "a",
    requested_name: "b",
  });

  await server.admin.delete(`${route}/a`);
  expect((await agent.get(route)).body).toEqual([]);
});

test("an org's allowlist covers its descendants, for installs, downloads and imports", async () => {
  const { server, agent: root, install } = await start();
  const member = await server.workspace({ parent_id: await server.create({ parent_id: root.id }) });
  const [list, route] = [`/orgs/${root.id}/plugins/allowlist`, `/workspaces/${member.id}/plugins`];
  expect((await server.admin.put(list, { plugins: ["pdf"] })).status).toBe(400);
  expect((await root.put(list, { plugins: [], enabled_by: "me" })).status).toBe(401);
  expect((await server.admin.get(`/orgs/${member.id}/plugins/allowlist`)).status).toBe(400);
  const { body } = await server.admin.put(list, { plugins: ["pdf", "pdf"], enabled_by: "ops" });
  expect(body).toEqual({ org_id: root.id, plugins: ["pdf"], allow_all: false });
  expect((await server.admin.get(list)).body.plugins).toMatchObject([{ plugin_name: "pdf", enabled_by: "ops" }]);

  for (const answer of [
    member.post(route, { source: "lint" }),
    member.get(`${route}/lint/download`),
    install("github://a/b#v1"),
  ]) {
    expect(await answer).toMatchObject(refusal(403, "is not on the allowlist"));
  }
  expect((await member.post(route, { source: "pdf" })).status).toBe(200);
  const workspaces = [{ name: "Worker", children: [{ name: "New", plugins: ["lint", "pdf"] }] }];
  const { body: imported } = await server.admin.post("/org/import", { template: { name: "Org", workspaces } });
  expect(imported.warnings).toEqual(['New: A plugin is skipped: the plugin lint is not on the allowlist of "Worker".']);
  expect(names(await server.admin.get(`/workspaces/${imported.workspaces[1].id}/plugins`))).toEqual(["pdf"]);

  await server.admin.put(list, { plugins: [], enabled_by: "ops" });
  expect((await member.post(route, { source: "lint" })).status).toBe(200);
});

test("digests are checked", async () => {
  const sha256 = (text) => Bun.SHA256.hash(text, "hex");
  const manifest = JSON.stringify({ sha256: sha256("a/b\0oneplugin.yaml\0version: 1") });
  const plugin = (name, text) => ({
    [`${name}/a/b`]: text,
    [`${name}/plugin.yaml`]: "version: 1",
    [`${name}/manifest.json`]: manifest,
  });
  const { install } = await start({ ...plugin("good", "one"), ...plugin("changed", "two") });
  expect(await install("changed")).toMatchObject(refusal(422, "the digest in manifest.json does not match"));
  expect(await install("good", { sha256: sha256("other") })).toMatchObject(refusal(422, "plugin.yaml does not match"));
  expect((await install("good", { sha256: sha256("version: 1").toUpperCase() })).status).toBe(200);
});

test("a pinned GitHub source is installed, and the operator's token serves admins alone", async () => {
  const files = {
    "docs/é.md": "Rule",
    rules: { link: "docs" },
    "a.md": { link: "rules/é.md" },
    [`d/${"x".repeat(200)}`]: "",
  };
  const github = startGitHub({ "acme/My-Tools#release/v1": tarballOf(files), "acme/loose#": tarballOf({ a: "a" }) });
  const env = { ...github.env, MOLECULE_GITHUB_TOKEN: "stand-in", PLUGIN_ALLOW_UNPINNED: "true" };
  const { server, route, install, config } = await start({}, env);
  const { body } = await server.admin.post(route, { source: "github://acme/My-Tools.git#release/v1" });
  expect(body).toEqual({ status: "installed", plugin: "my-tools", source: "github://acme/My-Tools#release/v1" });
  expect(await config()).toMatchObject({
    "plugins/my-tools/rules/é.md": "Rule",
    "plugins/my-tools/a.md": "Rule",
    [`plugins/my-tools/d/${"x".repeat(200)}`]: "",
  });
  expect((await install("github://acme/loose")).status).toBe(200);
  expect(github.requests.map(({ host, authorization }) => [host, authorization])).toEqual([
    ["api", "Bearer stand-in"],
    ["downloads", null],
    ["api", null],
    ["downloads", null],
  ]);
});

test("a bad source or archive is refused with its cause, and changes nothing", async () => {
  const MIB = 1024 ** 2;
  const zeros = Bun.gzipSync(Buffer.alloc(16 * MIB));
  const endless = (chunk) => () =>
    new Response(new ReadableStream({ pull: (out) => Bun.sleep(5).then(() => out.enqueue(chunk)) }));
  const archives = {
    up: tarballOf({ a: "a" }, "--transform=s,/a$,/../a,"),
    absolute: tarballOf({ a: "a" }, "--transform=s,^,/,"),
    out: tarballOf({ a: { link: "../other" } }),
    loop: tarballOf({ "a/b": { link: "../c" }, "c/d": { link: "../a" }, "a/x": "x" }),
    large: tarballOf({ a: Buffer.alloc(13 * MIB) }),
    bomb: endless(zeros),
    cut: tarballOf({ a: "a" }).subarray(0, 60),
    page: () => new Response("<html>"),
    limited: () => new Response("", { status: 403, headers: { "x-ratelimit-remaining": "0" } }),
  };
  const github = startGitHub(Object.fromEntries(Object.entries(archives).map(([name, one]) => [`a/${name}#v1`, one])));
  const registry = {
    ...REGISTRY,
    "big/a": Buffer.alloc(11 * MIB),
    "out/a": { link: "../pdf/SKILL.md" },
    "json/settings-fragment.json": "{,",
  };
  const { install, config } = await start(registry, { ...github.env, PLUGIN_INSTALL_MAX_DIR_BYTES: String(12 * MIB) });
  const before = await config();
  for (const [source, status, error] of [
    ["", 400, "is not a plugin name"],
    ["local://../lint", 400, "is not a plugin name"],
    ["npm://lint", 400, "local:// or github://"],
    ["gone", 404, "the plugin gone is not in this server's registry"],
    ["broken", 400, "the plugin broken: plugin.yaml, line 2: a tab"],
    ["json", 400, "settings-fragment.json, line 1: "],
    ["out", 400, "a is a link that leads outside the folder"],
    ["big", 413, "the plugin big: a config folder may hold 2000 files and 10 MiB"],
    ["x".repeat(70_000), 413, "64 KiB"],
    ["github://a/b", 422, "is not pinned"],
    ["github://a/b#../c", 400, "github://<owner>/<repo>#"],
    ["github://a/gone#v1", 404, "no such repository or ref"],
    ["github://a/up#v1", 400, 'must not contain ".."'],
    ["github://a/absolute#v1", 400, "must be relative"],
    ["github://a/out#v1", 400, "a is a link that leads outside the folder"],
    ["github://a/loop#v1", 400, "its links form a loop"],
    ["github://a/large#v1", 413, "larger than 12 MiB"],
    ["github://a/bomb#v1", 413, "larger than 12 MiB"],
    ["github://a/cut#v1", 502, "could not be fetched"],
    ["github://a/page#v1", 502, "could not be fetched"],
    ["github://a/limited#v1", 502, "rate limit"],
  ]) {
    expect(await install(source)).toMatchObject(refusal(status, error));
  }
  expect((await install("npm://lint")).body.available_schemes).toEqual(["github", "local"]);
  expect(await config()).toEqual(before);
}, 30_000);

test("a download that stalls ends at the time limit", async () => {
  const stalled = () =>
    new Response(new ReadableStream({ start: (out) => out.enqueue(tarballOf({ a: "a" }).subarray(0, 20)) }));
  const { install } = await start(
    {},
    { ...startGitHub({ "a/b#v1": stalled }).env, PLUGIN_INSTALL_FETCH_TIMEOUT: "200ms" },
  );
  expect(await install("github://a/b#v1")).toMatchObject(refusal(504, "did not arrive within 0.2 s"));
});
