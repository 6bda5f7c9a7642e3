import { expect, test } from "bun:test";
import { startPlatform } from "./support/platform.ts";

const guard = (version) => ({
  "plugins/guard/rules/care.md": "Take care.",
  "plugins/guard/hooks/stop.sh": `echo ${version}`,
  "plugins/guard/settings-fragment.json": JSON.stringify({ hooks: { Stop: [version] } }),
});

async function start() {
  const server = await startPlatform();
  const textOf = async (id, path) => {
    const bytes = (await server.app.workspaces.folders.read(id)).get(path);
    return bytes && Buffer.from(bytes).toString();
  };
  const bring = async (bundle, query = "") => (await server.admin.post(`/bundles/import${query}`, bundle)).body;
  const update = async (bundle) => (await server.admin.post("/bundles/update", bundle)).body;
  return { ...server, textOf, bring, update };
}

test("an export warns of a file under .claude only if an import would not make it again", async () => {
  const { admin, app, bring } = await start();
  const { workspace_id: id } = await bring({ name: "Desk", prompts: guard("one") });
  const withheld = async () => (await admin.get(`/bundles/export/${id}?explain=true`)).body.withheld;
  expect(await withheld()).toEqual([]);
  const edit = new Map([[".claude/hooks/stop.sh", Buffer.from("echo mine")]]);
  await app.db.write((tx) => app.workspaces.folders.write(tx, id, edit));
  expect(await withheld()).toEqual(["Desk: .claude/hooks/stop.sh is left out: it is hidden"]);
});

test("an update brings a plugin's hooks, replaces them later, and lets an uninstall find them", async () => {
  const { admin, bring, update, textOf } = await start();
  const bundle = { id: "desk", name: "Desk" };
  const { workspace_id: id } = await bring(bundle);
  for (const version of ["one", "two"]) {
    expect((await update({ ...bundle, prompts: guard(version) })).updated).toEqual([id]);
    expect(await textOf(id, ".claude/hooks/stop.sh")).toBe(`echo ${version}`);
    expect(JSON.parse(await textOf(id, ".claude/settings.json"))).toEqual({ hooks: { Stop: [version] } });
  }
  await admin.delete(`/workspaces/${id}/plugins/guard`);
  expect(await textOf(id, ".claude/hooks/stop.sh")).toBeUndefined();
});

test("neither an import nor an update takes a plugin past an org's allowlist", async () => {
  const { admin, create, bring, update } = await start();
  const root = await create({ name: "Root" });
  const parent = await create({ parent_id: root });
  await admin.put(`/orgs/${root}/plugins/allowlist`, { plugins: ["notes"], enabled_by: "admin" });
  const bundle = { id: "desk", name: "Desk", prompts: { ...guard("one"), "plugins/notes/a.md": "Take notes." } };
  const error = 'the plugin guard is not on the allowlist of "Root"';

  const { workspace_id: id, warnings } = await bring(bundle, `?parent_id=${parent}`);
  expect(warnings).toEqual([`Desk: A plugin is skipped: ${error}.`]);
  expect(await update(bundle)).toMatchObject({ updated: [], failed: [{ id, error }] });
  expect((await admin.get(`/workspaces/${id}/plugins`)).body).toMatchObject([{ name: "notes" }]);
});
