import { expect, test } from "bun:test";
import { packFiles } from "../src/infra/files/source.ts";
import { configOf, folderOf } from "./support/github.ts";
import { startPlatform } from "./support/platform.ts";

const ORG = {
  "org.yaml": "name: Café\nworkspaces:\n  - !include lead.yaml\n",
  "lead.yaml": `name: No
role: Zoë's lead
files_dir: lead
plugins: [lint]
schedules:
  - name: 2024
    cron_expr: 0 9 * * *
    prompt_file: daily.md
`,
  "lead/.env": "KEY=é\nCHAT=-1001234567890123456789\n",
  "lead/config.yaml": "note: é\nchat: -1001234567890123456789\n",
  "lead/system-prompt.md": "Première\nligne\n",
  "lead/daily.md": "Résumé\n",
  "lead/skills/a/SKILL.md": "---\ndescription: Relit\n---\nÉcrire\n",
};
const REGISTRY = {
  "lint/plugin.yaml": "version: 1.10\ndescription: Vérifie\n",
  "lint/rules/a.md": "Règle\n",
  "lint/settings-fragment.json": '{\n"note": "é"\n}\n',
};

/** Everything that the import stored, with each file saved as `save` has it; or the refusal. */
async function outcome(save) {
  const saved = (files) => Object.entries(files).map(([path, text]) => [path, Buffer.from(save(text, path))]);
  const server = await startPlatform({ MOLECULE_PLUGINS_DIR: folderOf(Object.fromEntries(saved(REGISTRY))) });
  const { status, body } = await server.admin.post("/org/import", packFiles(new Map(saved(ORG))));
  if (status !== 201) return { status, error: body.error, created: (await server.admin.get("/workspaces")).body };
  const [{ id }] = body.workspaces;
  const get = async (part) => (await server.admin.get(`/workspaces/${id}/${part}`)).body;
  const files = Object.entries(await configOf(server, id));
  return {
    about: [body.org, body.workspaces[0].name, body.warnings],
    // A plugin's own YAML and JSON are stored as they came, and show through what is read from them.
    files: Object.fromEntries(files.filter(([path]) => !/^plugins\/.*\.(yaml|json)$/.test(path))),
    secrets: await server.app.secrets.values(id),
    schedules: (await get("schedules")).map(({ name, prompt }) => [name, prompt]),
    plugins: await get("plugins"),
  };
}

const only = (pattern, change) => (text, path) => (pattern.test(path) ? change(text) : text);
let clean = null;

test.each([
  ["a byte-order mark", (text) => `\uFEFF${text}`],
  ["CRLF", (text) => text.replaceAll("\n", "\r\n")],
  ["UTF-16 LE and CRLF", (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")],
  ["UTF-16 BE", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
  ["export before each name", only(/\.env$/, (text) => text.replace(/^(?=.)/gm, "export "))],
  ["trailing comments", only(/\.(yaml|env)$/, (text) => text.replaceAll("\n", " # why\n"))],
  ["document markers", only(/\.yaml$/, (text) => `---\n${text}...\n`)],
  ["anchors and merge keys", only(/^lead\.yaml$/, (text) => `x: &x\n${text.replace(/^(?=.)/gm, "  ")}<<: *x\n`)],
  ["quoted chat ids", only(/./, (text) => text.replace(/-100\d+/, '"$&"'))],
])("files with %s give the same as clean ones", async (_, save) => {
  clean ??= await outcome((text) => text);
  expect(clean).toMatchObject({
    about: ["Café", "No", []],
    files: { "config.yaml": expect.stringContaining("-1001234567890123456789") },
    secrets: { KEY: "é", CHAT: "-1001234567890123456789" },
    schedules: [["2024", "Résumé\n"]],
    plugins: [{ version: "1.10", description: "Vérifie" }],
  });
  expect(await outcome(save)).toEqual(clean);
});

const latin1 = (text) => Buffer.from(text, "latin1");

test.each([
  ["org.yaml, line 1: a character is not valid UTF-8", only(/^org/, latin1)],
  ["lead/.env, line 1: a character is not valid UTF-8", only(/\.env$/, latin1)],
  ["lead/skills/a/SKILL.md, line 4: a character is not valid UTF-8", only(/SKILL/, latin1)],
  ["lead.yaml, line 6: a tab is used to indent", only(/^lead\.yaml/, (text) => text.replace("  - name", "\t- name"))],
  ['lead/config.yaml, line 3: the key "note" is given twice', only(/config/, (text) => `${text}note: b\n`)],
])("refused with nothing created: %s", async (error, save) => {
  expect(await outcome(save)).toEqual({ status: 400, error: expect.stringContaining(error), created: [] });
});
