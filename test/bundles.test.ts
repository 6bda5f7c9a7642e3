import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { parse } from "yaml";
import { CARD, TEAM } from "../src/protocol/layout.ts";
import { startPlatform } from "./support/platform.ts";
import { seeded } from "./support/seeded.ts";
import { until } from "./support/wait.ts";

const CONFIG = "# Kept as typed.\r\nname:   'Old name'  # a remark\r\nversion: 1.10\r\nskills: [review]\r\n";
const SKILL = "---\nname: Review\ndescription: Use when: code changes\n---\nRead twice.\n";
const LOGO = Buffer.from([0x89, 0x50, 0, 0xff, 0xfe]);

const bytesOf = (files) => new Map(Object.entries(files).map(([path, content]) => [path, Buffer.from(content)]));
const exported = async (server, id) => (await server.admin.get(`/bundles/export/${id}`)).body;
const count = async (server) => (await server.admin.get("/workspaces")).body.length;
const chain = (levels) => ({ name: `Level ${levels}`, sub_workspaces: levels > 1 ? [chain(levels - 1)] : [] });

async function imported(server, bundle, query = "") {
  const { status, body } = await server.admin.post(`/bundles/import${query}`, bundle);
  expect([status, body.error]).toEqual([201, undefined]);
  return body;
}

async function withFiles(server, fields, files) {
  const id = await server.create(fields);
  await server.app.db.write((tx) => server.app.workspaces.folders.write(tx, id, bytesOf(files)));
  return id;
}

async function folderOf(server, id) {
  const folder = await server.app.workspaces.folders.read(id);
  return new Map([...folder].map(([path, bytes]) => [path, Buffer.from(bytes)]));
}

test("a team moves to another server with every file byte for byte", async () => {
  const [first, second] = [await startPlatform(), await startPlatform()];
  const files = {
    "config.yaml": CONFIG,
    "system-prompt.md": "\uFEFFLead.\r\n\u2028\uFEFF",
    "skills/review/SKILL.md": SKILL,
    "skills/review/logo.png": LOGO,
    "prompts/user.md": "A template, not a memory.",
  };
  const lead = await withFiles(first, { name: "Lead", role: "Leads", tier: 3, runtime: "langgraph" }, files);
  await first.admin.put(`/workspaces/${lead}/model`, { model: "openai:other" });
  await first.create({ name: "Member", parent_id: lead });
  await first.admin.delete(`/workspaces/${await first.create({ name: "Gone", parent_id: lead })}`);

  const bundle = await exported(first, lead);
  expect(bundle).toMatchObject({
    schema: "1.0",
    id: lead,
    description: "Leads",
    model: "openai:other",
    version: "1.10",
    system_prompt: files["system-prompt.md"],
    skills: [{ id: "review", name: "Review", description: "Use when: code changes", files: { "SKILL.md": SKILL } }],
    agent_card: null,
    sub_workspaces: [{ name: "Member" }],
  });
  expect(Object.keys(bundle.prompts)).toEqual(["config.yaml", "prompts/user.md"]);

  const { workspace_id, status, children } = await imported(second, bundle);
  expect([status, children.map(({ name }) => name)]).toEqual(["provisioning", ["Member"]]);
  expect(await folderOf(second, workspace_id)).toEqual(bytesOf(files));
  expect(await second.read(workspace_id)).toMatchObject({ tier: 3, runtime: "langgraph", source_bundle_id: lead });
  expect(await exported(second, workspace_id)).toEqual(bundle);
});

test("export, import on a second server and export again give an equal bundle, for generated trees", async () => {
  const [first, second] = [await startPlatform(), await startPlatform()];
  const text = fc.string({ unit: "binary", maxLength: 30 });
  const line = fc.string({ unit: "grapheme", maxLength: 12 }).map((name) => `N${name.replace(/\p{Cc}/gu, "")}`);
  const prompts = ["system-prompt.md", "SOUL.md", "docs/é.md"];
  const paths = [...prompts, "__proto__", "7", "skills/a/SKILL.md", "skills/b/x/y.py", "skills/list", "a/.keep"];
  const node = {
    fields: fc.record({ name: line, role: line, tier: fc.integer({ min: 1, max: 4 }) }),
    prompt_files: fc.shuffledSubarray([...prompts, "soul.md", "absent.md", "MEMORY.md"]),
    files: fc.array(fc.tuple(fc.constantFrom(...paths, "MEMORY.md"), fc.oneof(text, text, fc.uint8Array()))),
    remark: line,
  };
  const tree = (depth) =>
    fc.record({ ...node, team: depth ? fc.array(tree(depth - 1), { maxLength: 2 }) : fc.constant([]) });

  async function plant({ fields, prompt_files, files, remark, team }, parent_id) {
    const config = `# ${remark}\nprompt_files:   ${JSON.stringify(prompt_files)}\n`;
    const id = await withFiles(
      first,
      { ...fields, parent_id },
      { ...Object.fromEntries(files), "config.yaml": config },
    );
    const ids = [id];
    for (const member of team) ids.push(...(await plant(member, id)));
    return ids;
  }
  const idsOf = ({ workspace_id, children = [] }) => [workspace_id, ...children.flatMap(idsOf)];

  await fc.assert(
    fc.property(tree(2), async (root) => {
      const originals = await plant(root);
      const bundle = await exported(first, originals[0]);
      const copies = idsOf(await imported(second, bundle));
      expect(await exported(second, copies[0])).toEqual(bundle);
      for (const [at, id] of originals.entries()) {
        const kept = await folderOf(first, id);
        kept.delete("MEMORY.md");
        expect(await folderOf(second, copies[at])).toEqual(kept);
      }
    }),
    seeded(40),
  );
}, 60_000);

test("no secret or memory leaves, wherever it was put", async () => {
  const [first, second] = [await startPlatform(), await startPlatform()];
  const config = `# Ours.
prompt_files: [system-prompt.md, MEMORY.md, user.md]
runtime_config: { auth_token_file: login.txt, required_env: [] }
tier: 1
x-shared: &shared LEAK1
tools: [search]
tool_configs: { search: { apiKey: LEAK2, max_tokens: 5 } }
mcp_servers:
  hosted:
    url: https://mcp.test/sse?token=LEAK3&mode=fast
    headers: { Authorization: Bearer LEAK4, X-Team: *shared, X-Debug: 1, Accept: text/plain, X-Own: "ApiKey \${OWN}" }
  local:
    command: serve # was LEAK5-of-old
    args: [--api-key, LEAK6, --password=LEAK7, --verbose, --header, "Authorization: Bearer LEAK9"]
    env:
      LOG_LEVEL: debug
      KEY_2: LEAK0
      GITHUB_TOKEN: >-
        LEAK5-of-old
      LICENCE: LEAK8aaaaaaaaaaaaaaaa1
`;
  const id = await withFiles(
    first,
    { name: "Lead", role: "Knows LEAK-stored-1", secrets: { CRM_KEY: "LEAK-stored-1", STAGE: "production" } },
    {
      "config.yaml": config,
      "system-prompt.md": `In production use LEAK-stored-1, LEAK-global-1, LEAK-dotenv-1, ${first.admin.token}, ghp_LEAK${"a".repeat(32)} and postgres://me:LEAK-pass@db.test/x.`,
      "utf16.txt": Buffer.from("\uFEFFLEAK-stored-1", "utf16le"),
      "blob.bin": Buffer.concat([LOGO, Buffer.from("LEAK-stored-1")]),
      ...Object.fromEntries(
        ["MEMORY.md", "user.md", "notes/USER.md", ".auth_token", "login.txt", "a/prod.env", "a/.ssh/key", ".x/y"].map(
          (path) => [path, "LEAK"],
        ),
      ),
      "skills/a/deep/.env.local": "PASSWORD=LEAK-dotenv-1",
    },
  );
  await first.admin.post("/settings/secrets", { key: "SHARED", value: "LEAK-global-1" });
  const agent_card = JSON.stringify({ name: "Lead", url: "http://LEAK.test", description: "LEAK-stored-1" });
  await first.app.db.write((tx) => first.app.workspaces.set(tx, id, { agent_card }));

  const { bundle, withheld } = (await first.admin.get(`/bundles/export/${id}?explain=true`)).body;
  expect(JSON.stringify(bundle)).not.toContain("LEAK");
  expect(JSON.stringify(bundle)).not.toContain(first.admin.token);
  expect(bundle.binary_files).toBeUndefined();
  expect(bundle.system_prompt).toStartWith(`In production use \${CRM_KEY}, \${SHARED}, \${PASSWORD},`);
  expect(withheld).toContain("Lead: MEMORY.md is left out: it is the agent's memory");
  expect(bundle.prompts["config.yaml"]).toStartWith("# Ours.\nprompt_files: [system-prompt.md, MEMORY.md, user.md]\n");
  expect(parse(bundle.prompts["config.yaml"]).tier).toBe(1);
  expect(bundle.tools).toEqual([{ id: "search", config: { apiKey: `\${API_KEY}`, max_tokens: 5 } }]);
  expect(parse(bundle.prompts["config.yaml"]).mcp_servers).toMatchObject({
    hosted: {
      url: `https://mcp.test/sse?token=\${TOKEN}&mode=fast`,
      headers: { Authorization: `Bearer \${AUTHORIZATION}`, Accept: "text/plain", "X-Own": `ApiKey \${OWN}` },
    },
    local: { env: { LOG_LEVEL: "debug", GITHUB_TOKEN: `\${GITHUB_TOKEN}` } },
  });
  expect(await exported(second, (await imported(second, bundle)).workspace_id)).toEqual(bundle);
});

test("a bundle brings in no secret or memory, and one without config.yaml gets one", async () => {
  const server = await startPlatform();
  const { workspace_id, warnings } = await imported(server, {
    name: "No",
    tier: null,
    model: "openai:small",
    system_prompt: "Help.",
    skills: [{ id: "review", files: { "SKILL.md": SKILL, ".env": "A=b" } }],
    tools: [{ id: "search", config: { depth: 2 } }, { id: "fetch" }],
    prompts: { ".auth_token": "x", "MEMORY.md": "x" },
  });
  const folder = await folderOf(server, workspace_id);
  expect([...folder.keys()].sort()).toEqual(["config.yaml", "skills/review/SKILL.md", "system-prompt.md"]);
  expect(parse(folder.get("config.yaml").toString())).toEqual({
    name: "No",
    tier: 2,
    model: "openai:small",
    skills: ["review"],
    tools: ["search", "fetch"],
    tool_configs: { search: { depth: 2 } },
  });
  expect(warnings).toHaveLength(3);
});

test("prompt_files is reset when the bundle carries only the joined prompt", async () => {
  const server = await startPlatform();
  const prompts = { "config.yaml": "# Ours.\nprompt_files: [SOUL.md, RULES.md]\n" };
  const { workspace_id } = await imported(server, { name: "Joined", system_prompt: "Soul.\n\nRules.", prompts });
  const folder = await folderOf(server, workspace_id);
  expect(folder.get("config.yaml").toString()).toMatch(/^# Ours\.\nprompt_files:\s+(- |\[ ?)system-prompt\.md/);
  expect(folder.get("system-prompt.md").toString()).toBe("Soul.\n\nRules.");
});

test("a bundle as people save it imports like the clean one", async () => {
  const server = await startPlatform();
  const clean = JSON.stringify({ id: "b", name: "Zoë 🙂", system_prompt: "One\r\nTwo\n" }, null, 2);
  const result = async (body) => exported(server, (await imported(server, body)).workspace_id);
  const expected = await result(clean);
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const crlf = clean.replaceAll("\n", "\r\n");
  for (const saved of [`\uFEFF${crlf}`, utf16(`\uFEFF${crlf}`), utf16(clean), utf16(`\uFEFF${clean}`).swap16()]) {
    expect(await result(saved)).toEqual(expected);
  }
});

test("a bad bundle is refused with its cause, and creates nothing", async () => {
  const server = await startPlatform();
  const member = (fields) => ({ name: "Lead", sub_workspaces: [{ name: "Fine" }, { name: "Bad", ...fields }] });
  for (const [body, status, cause] of [
    ["", 400, "line 1: the file is empty"],
    ['{\r\n"name": "A",\r\n}', 400, "line 3: expected a key"],
    ['{\n"name": "A"\n"tier": 2}', 400, "line 3: a comma is missing"],
    ['{\n"name": "A",\n"name": "B"}', 400, 'line 3: the key "name" is given twice'],
    ['{\n"name": "A"', 400, "line 2: the file is cut short"],
    [Buffer.from('{\n"name": "Zoë"}', "latin1"), 400, "line 2: a character is not valid UTF-8"],
    ["[".repeat(100_000), 400, "nested more than 512 levels"],
    [[], 400, "a JSON object"],
    [{}, 400, "name is required"],
    [{ name: "A", schema: "2.0" }, 400, 'schema "2.0" is unknown'],
    [member({ name: " " }), 400, "name must not be blank"],
    [member({ tier: 9 }), 400, 'sub_workspaces[1], "Bad": tier'],
    [member({ system_prompt: "\0" }), 400, "NUL"],
    [member({ prompts: { "../x": "" } }), 400, 'must not contain ".."'],
    [member({ prompts: { "/etc/x": "" } }), 400, "must be relative"],
    [member({ prompts: { a: "", "a/b": "" } }), 400, "both a file and the folder"],
    [member({ prompts: { a: "" }, binary_files: { "./a": "" } }), 400, "given twice"],
    [member({ prompts: { "config.yaml": "a: 1\n\tb: 2" } }), 400, '"Bad": config.yaml, line 2'],
    [member({ skills: [{ id: "../x" }] }), 400, "skill id"],
    [member({ binary_files: { a: "%" } }), 400, "not base64"],
    [member({ prompts: { big: "x".repeat(11 * 2 ** 20) } }), 413, "10 MiB"],
    [chain(101), 400, "100 levels"],
    [{ name: "A", sub_workspaces: Array(10_000).fill({ name: "B" }) }, 413, "10000 workspaces"],
  ]) {
    const answer = await server.admin.post("/bundles/import", body);
    expect([answer.status, answer.body.error]).toEqual([status, expect.stringContaining(cause)]);
  }
  expect(await count(server)).toBe(0);
});

test("a team of 100 levels makes the round trip", async () => {
  const server = await startPlatform();
  const bundle = await exported(server, (await imported(server, chain(100))).workspace_id);
  expect(await exported(server, (await imported(server, bundle)).workspace_id)).toEqual(bundle);
  expect(await count(server)).toBe(200);
}, 60_000);

test("other writes go on during a large import, and one that fails on the way is taken back", async () => {
  const server = await startPlatform();
  const crowd = Array.from({ length: 400 }, (_, at) => ({ name: `Member ${at}` }));
  const { workspaces, db } = server.app;
  const { insert } = workspaces;
  let seenByOther = null;
  workspaces.insert = (tx, fields) => {
    seenByOther ??= db.write(({ sql }) => workspaces.all(sql));
    return fields.name === "Member 399" ? Promise.reject(new Error("the disk broke")) : insert(tx, fields);
  };
  expect((await server.admin.post("/bundles/import", { name: "Lead", sub_workspaces: crowd })).status).toBe(500);
  expect((await seenByOther).length).toBeWithin(1, 399);
  expect(await count(server)).toBe(0);
}, 60_000);

test("a member that cannot start fails alone, and is retried alone", async () => {
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process" });
  const member = (name, config) => ({ name, prompts: { "config.yaml": config } });
  const { workspace_id, children } = await imported(server, {
    name: "Lead",
    sub_workspaces: [member("Odd", "runtime: nonesuch"), member("Needy", "runtime_config: {required_env: [CRM_KEY]}")],
  });
  const [odd, needy] = children;
  expect(odd).toMatchObject({ status: "failed", error: expect.stringContaining("nonesuch") });
  expect(needy.missing_env).toEqual(["CRM_KEY"]);
  await server.untilStatus(needy.workspace_id, "failed");
  await server.untilStatus(workspace_id, "online");

  await server.admin.post("/settings/secrets", { key: "CRM_KEY", value: "value" });
  await server.admin.post(`/workspaces/${needy.workspace_id}/restart`);
  await server.untilStatus(needy.workspace_id, "online");
  expect([(await server.read(odd.workspace_id)).status, await count(server)]).toEqual(["failed", 3]);
}, 60_000);

test("an update rewrites every instance and restarts the running ones, and keeps what is theirs", async () => {
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process" });
  const version = (number, fields) => ({ id: "desk", name: "Desk", version: number, system_prompt: number, ...fields });
  const [running, paused] = [await imported(server, version("1.0")), await imported(server, version("1.0"))];
  const [id, pausedId] = [running.workspace_id, paused.workspace_id];
  await server.admin.post(`/workspaces/${pausedId}/pause`);
  await server.admin.put(`/workspaces/${id}/files/MEMORY.md`, { content: "Mine." });
  await server.untilStatus(id, "online");

  const next = version("2.0", {
    name: "Other",
    tier: 4,
    prompts: { "MEMORY.md": "" },
    sub_workspaces: [{ name: "New" }],
  });
  const { body } = await server.admin.post("/bundles/update", next);
  expect(body).toEqual({ bundle_id: "desk", updated: [id, pausedId], failed: [] });
  await until(async () => (await server.read(id)).agent_card?.version === "2.0", "the new card");
  expect((await server.app.workspaces.find(id)).generation).toBe(
    (await server.app.workspaces.find(pausedId)).generation + 1,
  );
  expect((await server.admin.get("/bundles/instances/desk")).body).toMatchObject([
    { id, name: "Desk", version: "2.0" },
    { id: pausedId, status: "paused", version: "2.0" },
  ]);
  const folder = await folderOf(server, id);
  expect([`${folder.get("system-prompt.md")}`, `${folder.get("MEMORY.md")}`]).toEqual(["2.0", "Mine."]);
  expect([(await server.read(id)).tier, await count(server)]).toEqual([2, 2]);
}, 60_000);

test("an instance that cannot take an update stays as it was, and the others get it", async () => {
  const server = await startPlatform();
  const team = (fields) => ({
    id: "lead",
    name: "Lead",
    sub_workspaces: [{ id: "member", name: "Member", ...fields }],
  });
  const [one, two] = [await imported(server, team({ prompts: { docs: "" } })), await imported(server, team())];
  const [blocked, free] = [one.children[0].workspace_id, two.children[0].workspace_id];
  const before = await folderOf(server, blocked);
  const { body } = await server.admin.post("/bundles/update", team({ prompts: { "docs/a.md": "A" } }));
  expect(body.updated).toEqual([one.workspace_id, two.workspace_id, free]);
  expect(body.failed).toEqual([{ id: blocked, error: expect.stringContaining("both a file and the folder") }]);
  expect(await folderOf(server, blocked)).toEqual(before);
  expect((await server.admin.post("/bundles/update", { name: "Lead" })).status).toBe(400);
});

test("a duplicate stands beside its original, without its secrets; a dry run creates nothing", async () => {
  const server = await startPlatform();
  const lead = await server.create({ name: "Lead" });
  const id = await withFiles(server, { name: "Writer", parent_id: lead, secrets: { KEY: "v" } }, { "a.md": "A" });
  const { status, body } = await server.admin.post(`/workspaces/${id}/duplicate`);
  const [original, copy] = [await server.read(id), await server.read(body.workspace_id)];
  expect([status, copy.name, copy.parent_id]).toEqual([201, "Writer copy", lead]);
  expect([copy.x, copy.y]).not.toEqual([original.x, original.y]);
  expect(await folderOf(server, copy.id)).toEqual(await folderOf(server, id));
  expect(await server.app.secrets.values(copy.id)).toEqual({});

  const planned = await server.admin.post("/bundles/import?dry_run=true", await exported(server, lead));
  expect([planned.status, planned.body.children.length, await count(server)]).toEqual([200, 2, 3]);
  expect((await server.admin.get(`/bundles/export/${crypto.randomUUID()}`)).status).toBe(404);
});

test("a team that grows by a duplicate pushes aside what is in its way", async () => {
  const server = await startPlatform();
  const { workspace_id, children } = await imported(server, { name: "Lead", sub_workspaces: [{ name: "Writer" }] });
  const [lead, writer] = [await server.read(workspace_id), await server.read(children[0].workspace_id)];
  const edge = { x: writer.x + CARD.width + TEAM.padding + 1, y: writer.y + CARD.height + TEAM.padding + 1 };
  await server.create({ name: "Beside", canvas: { x: lead.x + edge.x, y: lead.y } });
  const below = await server.create({ name: "Below", canvas: { x: lead.x, y: lead.y + edge.y } });

  const copy = await server.read((await server.admin.post(`/workspaces/${writer.id}/duplicate`)).body.workspace_id);
  expect(copy.y).toBeGreaterThan(writer.y);
  expect((await server.read(below)).y).toBeGreaterThan(lead.y + copy.y + CARD.height);
});
