import { expect, test } from "bun:test";
import { noBackend } from "../src/infra/launchers/none.ts";
import { linkAs } from "./support/agents.ts";
import { folderOf } from "./support/github.ts";
import { startPlatform } from "./support/platform.ts";
import { until } from "./support/wait.ts";

const plugins = () => ({
  MOLECULE_PLUGINS_DIR: folderOf({ "tone/rules/a.md": "Own tone" }),
  MOLECULE_SHARED_PLUGINS_DIR: folderOf({
    "tone/rules/a.md": "Shared tone",
    "house/rules/a.md": "House rule",
    "coder/plugin.yaml": "runtimes: [claude_code]",
    "broken/plugin.yaml": "tags:\n\t- a",
  }),
});

async function rulesOf(workspace) {
  const { files } = (await linkAs(workspace)).setup;
  const own = Object.keys(files).filter((path) => /^plugins\/.*\.(md|yaml)$/.test(path));
  return own.sort().map((path) => atob(files[path]));
}

test("every agent gets the shared plugins that suit it, and one that it has installed wins by name", async () => {
  const server = await startPlatform(plugins());
  const [plain, custom] = [await server.workspace(), await server.workspace()];
  await custom.post(`/workspaces/${custom.id}/plugins`, { source: "tone" });

  expect(await rulesOf(plain)).toEqual(["House rule", "Shared tone"]);
  expect(await rulesOf(custom)).toEqual(["House rule", "Own tone"]);
  expect((await server.read(plain.id)).runtime_note).toContain("skipped: the plugin broken");
  expect((await plain.get(`/workspaces/${plain.id}/files?path=plugins`)).body).toEqual([]);
});

test("an org's allowlist binds shared plugins too", async () => {
  const server = await startPlatform(plugins());
  const root = await server.workspace();
  await server.admin.put(`/orgs/${root.id}/plugins/allowlist`, { plugins: ["house"], enabled_by: "ops" });
  expect(await rulesOf(root)).toEqual(["House rule"]);
  expect((await server.read(root.id)).runtime_note).toContain("tone is not on the allowlist");
});

test("a shared folder that does not exist stops the boot", async () => {
  const missing = `${folderOf({})}/none`;
  await expect(startPlatform({ MOLECULE_SHARED_PLUGINS_DIR: missing })).rejects.toThrow("MOLECULE_SHARED_PLUGINS_DIR");
});

test("an image gets the shared plugins, and is restarted for a change of plugins but not of other files", async () => {
  const launches = [];
  const configured = [];
  let running = [];
  const backend = {
    ...noBackend,
    launches: true,
    async start({ workspaceId, generation, image }) {
      launches.push(image.configs);
      running = [{ workspaceId, generation, ended: null, secretsDigest: image.secretsDigest }];
    },
    stop: async () => void running.pop(),
    list: async () => running,
    images: { urlOf: () => "", configure: async (_, files) => void configured.push(files) },
  };
  const server = await startPlatform({ ...plugins(), MOLECULE_IMAGE_CREWAI: "example/agent" }, { backend });
  const own = `/workspaces/${await server.create({ runtime: "crewai" })}`;
  const tone = (files) => Buffer.from(files.get("plugins/tone/rules/a.md")).toString();
  await until(() => launches.length === 1);

  await server.admin.put(`${own}/files/notes.md`, { content: "x" });
  const edited = await until(() => configured.find((files) => files.has("notes.md")));
  expect([tone(edited), launches.length]).toEqual(["Shared tone", 1]);

  await server.admin.post(`${own}/plugins`, { source: "tone" });
  await until(() => launches.length === 2);
  await server.admin.delete(`${own}/plugins/tone`);
  await until(() => launches.length === 3);
  expect(launches.map(tone)).toEqual(["Shared tone", "Own tone", "Shared tone"]);
});
