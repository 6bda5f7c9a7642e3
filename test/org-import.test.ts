import { expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readConfigKeys } from "../src/platform/workspaces/config-yaml.ts";
import { tempDir } from "./support/cleanup.ts";
import { startModelServer } from "./support/model-server.ts";
import { startPlatform } from "./support/platform.ts";

const team = (...members) => ({
  name: "Acme",
  workspaces: [{ name: "Lead", canvas: { x: 40, y: 50 }, children: members.map((name) => ({ name })) }],
});
const list = async (server) => (await server.admin.get("/workspaces")).body;
const post = (server, body) => server.admin.post("/org/import", body);

test("every starter team imports without a warning, each member with a prompt of its own", async () => {
  const server = await startPlatform();
  const { body: templates } = await server.admin.get("/org/templates");
  expect(templates.map(({ dir }) => dir)).toEqual(["research-desk", "software-team", "support-desk"]);
  for (const { dir, name, workspaces } of templates) {
    const { status, body } = await post(server, { dir });
    expect([status, body.org, body.count, body.warnings]).toEqual([201, name, workspaces, []]);
  }
  const folders = await Promise.all((await list(server)).map(({ id }) => server.app.workspaces.folders.read(id)));
  expect(new Set(folders.map((files) => Buffer.from(files.get("system-prompt.md")).toString())).size).toBe(12);
});

test("a folder becomes workspaces with their places, files, secrets and events", async () => {
  const server = await startPlatform();
  const events = await server.admin.socket("/ws");
  const { status, body } = await post(server, {
    files: {
      "org.yaml": `name: Acme
workspaces:
  - name: "No"
    role: "a: b # c"
    model: large
    files_dir: lead
    workspace_dir: $REPO
    canvas: {x: 40, y: 50}
    children:
      - {name: Remote, external: true, url: "http://localhost:9/a2a"}
      - {name: Laptop, external: true}`,
      "lead/.env": "TOKEN=abc",
      "lead/config.yaml": "name: Old\ncustom: kept",
    },
    env: { REPO: "/srv/repo" },
  });
  expect(status).toBe(201);
  const [lead, remote, laptop] = await list(server);
  expect(body.workspaces.map(({ id }) => id)).toEqual([lead.id, remote.id, laptop.id]);
  expect(lead).toMatchObject({ name: "No", status: "provisioning", x: 40, y: 50, workspace_dir: "/srv/repo" });
  expect(remote).toMatchObject({ status: "online", url: "http://localhost:9/a2a", parent_id: lead.id });
  expect(laptop).toMatchObject({ status: "awaiting_agent", parent_id: lead.id });
  expect(await server.app.secrets.values(lead.id)).toEqual({ TOKEN: "abc" });
  expect(await server.app.secrets.values(laptop.id)).toEqual({});
  expect(readConfigKeys(await server.app.workspaces.folders.read(lead.id))).toEqual({
    name: "No",
    custom: "kept",
    description: "a: b # c",
    version: "1.0.0",
    tier: 2,
    runtime: "builtin",
    model: "large",
  });
  const { payload } = await events.next((frame) => frame.workspace_id === laptop.id);
  expect(payload).toMatchObject({ name: "Laptop", parent_id: lead.id, x: laptop.x, y: laptop.y });
});

test("importing again keeps what exists as it is, and adds what is missing", async () => {
  const server = await startPlatform();
  const first = (await post(server, { template: team("A", "B") })).body.workspaces;
  await server.admin.patch(`/workspaces/${first[0].id}`, { x: 7, role: "Edited" });
  await server.admin.delete(`/workspaces/${first[2].id}`);

  const second = (await post(server, { template: team("A", "B", "C") })).body.workspaces;
  expect(second.slice(0, 2)).toEqual(first.slice(0, 2).map((entry) => ({ ...entry, skipped: true })));
  expect(second.slice(2).map(({ name, skipped }) => [name, skipped])).toEqual([
    ["B", undefined],
    ["C", undefined],
  ]);
  expect(await server.read(first[0].id)).toMatchObject({ x: 7, role: "Edited" });
  expect(await list(server)).toHaveLength(4);
  expect(server.logs).toContain(
    `evt: provision.skip_existing {"name":"Lead","existing_id":"${first[0].id}","parent_id":"","tier":2}\n`,
  );
});

test("imports that run at once leave each workspace once", async () => {
  const server = await startPlatform();
  const answers = await Promise.all([1, 2, 3, 4].map(() => post(server, { template: team("A", "B") })));
  const ids = (await list(server)).map(({ id }) => id);
  expect(ids).toHaveLength(3);
  for (const { body } of answers) expect(body.workspaces.map(({ id }) => id)).toEqual(ids);
  expect(answers.filter(({ body }) => !body.workspaces[0].skipped)).toHaveLength(1);
});

test("a dry run tells new from existing and changes nothing", async () => {
  const server = await startPlatform();
  await post(server, { template: team() });
  const { status, body } = await post(server, { template: team("A"), dry_run: true });
  expect([status, ...body.workspaces.map(({ skipped }) => skipped)]).toEqual([200, true, undefined]);
  expect(await list(server)).toHaveLength(1);
});

test("a required variable stops the import until a secret, a .env file or a provider meets it", async () => {
  const server = await startPlatform(startModelServer(() => "").env("anthropic"));
  const files = {
    "org.yaml": `name: Acme
required_env: [ANTHROPIC_API_KEY, IN_FILE, {any_of: [ONE, OTHER]}]
workspaces: [{name: Lead}]`,
    ".env": "IN_FILE=1",
  };
  const refused = await post(server, { files });
  expect(refused).toMatchObject({
    status: 412,
    body: { template: "Acme", missing_env: [{ any_of: ["ONE", "OTHER"] }] },
  });
  expect(await list(server)).toEqual([]);

  const forced = await post(server, { files, force: true, dry_run: true });
  expect(forced.body.warnings).toEqual(["Required but not set: either ONE or OTHER."]);
  await server.admin.post("/settings/secrets", { key: "OTHER", value: "1" });
  expect(await post(server, { files })).toMatchObject({ status: 201, body: { warnings: [] } });
});

test("bad input is refused with its cause, and creates nothing", async () => {
  const server = await startPlatform();
  const lastIs = (node, files) => ({
    files: { "org.yaml": `workspaces:\n  - name: Good\n  - {name: Bad, ${node}}`, ...files },
  });
  const manySecrets = Array.from({ length: 1001 }, (_, n) => `KEY_${n}=1`).join("\n");
  for (const [request, status, error] of [
    [{}, 400, "give dir, files or template"],
    [{ dir: "../x" }, 400, 'must not contain ".."'],
    [{ dir: "nothing" }, 404, "this server has research-desk, software-team, support-desk"],
    [{ dir: "research-desk", runtime: "bultin" }, 400, 'no runtime called "bultin"'],
    [{ files: { "../org.yaml": "" } }, 400, 'must not contain ".."'],
    [{ files: { "org.yaml": 1 } }, 400, "org.yaml"],
    [{ binary_files: { "org.yaml": "%" } }, 400, "is not base64"],
    [{ template: { workspaces: [{ name: "A" }] } }, 400, "template: the org has no name"],
    [{ template: { name: "A", workspaces: [{ name: "A", tier: 7 }] } }, 400, "template.workspaces[0].tier: tier must"],
    [lastIs("workspace_dir: /etc"), 400, "org.yaml, line 3: workspace_dir must not be a system folder"],
    [lastIs("external: true, url: 'mailto:a'"), 400, "org.yaml, line 3: url must be an http or https address"],
    [lastIs("files_dir: a", { "a/.env": manySecrets }), 400, "a/.env: a workspace may have at most 1000 secrets"],
    [{ ...lastIs("role: a", { ".env": manySecrets }), dry_run: true }, 400, ".env: a workspace may have at most"],
    [lastIs("template: ../a"), 400, "org.yaml, line 3: template must name a folder inside"],
  ]) {
    expect(await post(server, request)).toMatchObject({ status, body: { error: expect.stringContaining(error) } });
  }
  expect(await list(server)).toEqual([]);
  expect((await server.admin.get("/events")).body).toEqual([]);
});

test("the operator's templates are listed beside the starters, but a broken one is only logged", async () => {
  const folder = tempDir();
  for (const [dir, text] of [
    ["mine", "name: Mine\nrequired_env: [KEY]\nworkspaces: [{name: A, children: [{name: B}]}]"],
    ["broken", "name: Broken\nname: Twice"],
  ]) {
    mkdirSync(join(folder, dir));
    writeFileSync(join(folder, dir, "org.yml"), text);
  }
  const server = await startPlatform({ MOLECULE_ORG_TEMPLATES_DIR: folder });
  const { body } = await server.admin.get("/org/templates");
  expect(body.map(({ dir }) => dir)).toEqual(["mine", "research-desk", "software-team", "support-desk"]);
  expect(body[0]).toMatchObject({ name: "Mine", workspaces: 2, required_env: ["KEY"] });
  expect(server.logs.join("")).toContain("org.yml, line 2: the key");
  expect((await post(server, { dir: "mine", force: true })).body.count).toBe(2);
});

test("a path with a line break is refused by name, in an org, a template and a bundle", async () => {
  const { admin } = await startPlatform();
  const files = { "org.yaml": "name: Acme\nworkspaces: [{name: Lead, files_dir: lead}]", "lead/a\nb.md": "Text" };
  for (const path of ["/org/import", "/templates/import", "/bundles/import"]) {
    const { status, body } = await admin.post(path, { name: "Acme", files, prompts: files });
    expect([status, body.error]).toEqual([400, 'the path "lead/a\\nb.md" has a control character']);
  }
});
