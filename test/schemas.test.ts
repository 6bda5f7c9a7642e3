import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { parse } from "yaml";
import { packedSource } from "../src/infra/files/source.ts";
import { locateJson } from "../src/infra/files/yaml.ts";
import { DEFAULT_KEYS, NODE_KEYS, ORG_KEYS } from "../src/platform/orgs/keys.ts";
import { readOrg } from "../src/platform/orgs/org.ts";
import { SCHEMA_NAMES } from "../src/platform/schemas/names.ts";
import { schemaText } from "../src/platform/schemas/schemas.ts";
import { readAgentConfig } from "../src/platform/workspaces/config-yaml.ts";
import { startPlatform } from "./support/platform.ts";

const ROOT = join(import.meta.dir, "..");
const schemas = Object.fromEntries(SCHEMA_NAMES.map((name) => [name, JSON.parse(schemaText(name))]));
const ajv = new Ajv({ allowUnionTypes: true });
const accepts = (name, value) => ajv.validate(schemas[name], value);
/** As an editor that knows the tag reads it. */
const asEditor = (text) => parse(text, { customTags: [{ tag: "!include", resolve: (path) => path }] });

function readerAccepts(org) {
  try {
    readOrg(locateJson(org, "org"), packedSource({}), { overrides: {}, lookup: () => undefined });
    return true;
  } catch (error) {
    if (error.status === undefined) throw error;
    return false;
  }
}

test.each(SCHEMA_NAMES)("docs/schemas/%s.schema.json is current: `molecule schema` prints it", (name) => {
  expect(JSON.parse(readFileSync(join(ROOT, `docs/schemas/${name}.schema.json`), "utf8"))).toEqual(schemas[name]);
});

test("every key has a description", () => {
  const undescribed = [];
  JSON.stringify(schemas, (key, value) => {
    if (key === "properties") undescribed.push(...Object.keys(value).filter((name) => !value[name]?.description));
    return value;
  });
  expect(undescribed).toEqual([]);
});

test("the org schema has the reader's keys, and takes no value for them that the reader refuses", () => {
  const { properties, definitions } = schemas.org;
  const values = [null, 2, 9, -1, 1.5, true, "word", "x".repeat(300), [], ["word"], [["word"]], { a: "b" }, { a: {} }];
  for (const [keys, described, orgWith] of [
    [ORG_KEYS, properties, (fields) => fields],
    [DEFAULT_KEYS, definitions.defaults.anyOf[0].properties, (defaults) => ({ defaults })],
    [NODE_KEYS, definitions.workspace.anyOf[0].properties, (fields) => ({ workspaces: [{ name: "A", ...fields }] })],
  ]) {
    expect(Object.keys(described)).toEqual(keys);
    // Whether these are right depends on other files, or on the environment.
    for (const key of keys.filter((one) => !["workspace_dir", "template"].includes(one))) {
      const orgs = values.map((value) => ({ name: "Org", workspaces: [{ name: "A" }], ...orgWith({ [key]: value }) }));
      const valid = orgs.filter((org) => org.name && accepts("org", org));
      expect(valid.filter((org) => !readerAccepts(org))).toEqual([]);
    }
  }
});

test("the starter teams are valid, and so is !include in place of any value", () => {
  const starters = [...new Bun.Glob("src/platform/orgs/starters/*/org.yaml").scanSync({ cwd: ROOT, absolute: true })];
  expect(starters.length).toBeGreaterThan(0);
  const included = `
defaults: !include defaults.yaml
workspaces:
  - !include teams/dev.yaml
  - name: 2024
    tier: !include tier.yml
    schedules: [!include daily.yaml]
    children: !include members.yaml
`;
  for (const text of [...starters.map((path) => readFileSync(path, "utf8")), included]) {
    expect([accepts("org", asEditor(text)), ajv.errors]).toEqual([true, null]);
  }
  for (const node of ["role: no name", "{name: A, tier: high}", "{name: A, children: [{name: B, tier: 7}]}"]) {
    expect(accepts("org", asEditor(`workspaces:\n  - ${node}`))).toBe(false);
  }
});

test("every setting that the config reader gives can be set through a key of the config schema", () => {
  function sample({ properties, additionalProperties, items, type = [] }) {
    if (properties) return Object.fromEntries(Object.entries(properties).map(([key, inner]) => [key, sample(inner)]));
    if (additionalProperties) return { one: sample(additionalProperties) };
    if (type.includes("string")) return type.includes("array") ? (items.examples ?? ["word"]) : "word";
    return type.includes("integer") || type.includes("number") ? 3 : null;
  }
  const read = (keys) => readAgentConfig(new Map([["config.yaml", Buffer.from(JSON.stringify(keys))]])).config;
  const full = sample(schemas.config);
  delete full.mcp_servers.one.url;
  const [defaults, set] = [read({}), read(full)];
  expect(accepts("config", full)).toBe(true);
  expect(Object.keys(set).filter((setting) => Bun.deepEquals(set[setting], defaults[setting]))).toEqual([]);
  expect(accepts("config", { compliance: { max_tool_calls_per_task: "many" } })).toBe(false);
});

test("signed-in callers get the schemas, and what a server writes is valid by them", async () => {
  const server = await startPlatform();
  const lead = await server.workspace({ name: "Lead" });
  await server.create({ parent_id: lead.id });
  for (const name of SCHEMA_NAMES) expect((await lead.get(`/schemas/${name}`)).body).toEqual(schemas[name]);
  expect((await server.anonymous.get("/schemas/org")).status).toBe(401);
  expect((await lead.get("/schemas/other")).body.error).toBe("name must be one of org, config, bundle");

  const { body: bundle } = await server.admin.get(`/bundles/export/${lead.id}`);
  expect([accepts("bundle", bundle), accepts("config", parse(bundle.prompts["config.yaml"]))]).toEqual([true, true]);
  expect(accepts("bundle", { ...bundle, sub_workspaces: [{ name: "A", tier: 9 }] })).toBe(false);
});
