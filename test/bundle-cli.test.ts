import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runBinary, serveBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";

const read = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

async function folderWith(files) {
  const root = tempDir();
  await Promise.all(Object.entries(files).map(([path, content]) => Bun.write(join(root, path), content)));
  return root;
}

test("a template is compiled, imported, duplicated, updated and exported", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const cwd = await folderWith({
    "desk/config.yaml": "# Ours.\nname: Front/Desk\n",
    "desk/system-prompt.md": "Use key-from-dotenv.\r\n",
    "desk/.env": "DESK_KEY=key-from-dotenv",
    "notes/readme.md": "Not a template.",
  });
  const bundle = (...args) => server.cli(["bundle", ...args], { cwd });
  const file = "desk/workspace.bundle.json";

  expect(await bundle("compile")).toMatchObject({
    code: 0,
    stdout: `${file}\n`,
    stderr: expect.stringContaining(".env is left out"),
  });
  expect(JSON.parse((await bundle("compile", "desk", "-o", "out", "--json")).stdout)).toEqual([
    { id: "desk", file: "out/desk.bundle.json", withheld: expect.arrayContaining([expect.stringContaining(".env")]) },
  ]);
  const compiled = read(cwd, file);
  expect(compiled).toMatchObject({ id: "desk", tier: 2, system_prompt: `Use \${DESK_KEY}.\r\n`, agent_card: null });
  expect(read(cwd, "out/desk.bundle.json")).toEqual(compiled);

  writeFileSync(join(cwd, file), Buffer.from(`\uFEFF${JSON.stringify(compiled)}`, "utf16le"));
  expect((await bundle("import", file)).stdout).toContain("1 workspace created.");
  expect((await bundle("duplicate", "Front/Desk", "Back")).stdout).toMatch(/^Back +created/);
  expect((await bundle("update", file)).stdout).toMatch(/^Front\/Desk +updated\nBack +updated\n$/);
  expect((await bundle("export", "Front/Desk")).stdout).toBe("Wrote 1 workspace to front-desk.bundle.json.\n");
  expect(read(cwd, "front-desk.bundle.json")).toEqual(compiled);
}, 60_000);

test("a fault names its file and line, and nothing is written", async () => {
  const cwd = await folderWith({
    "a/config.yaml": "name: A",
    "b/config.yaml": "a: 1\na: 2",
    "x.json": '{\n"name": A}',
  });
  for (const [args, code, cause] of [
    [["compile"], 1, "b: config.yaml, line 2"],
    [["import", "x.json"], 1, "x.json, line 2"],
    [["import", "gone.json"], 2, "gone.json cannot be read: it does not exist"],
  ]) {
    const result = await runBinary(["bundle", ...args], { cwd });
    expect([result.code, result.stderr]).toEqual([code, expect.stringContaining(cause)]);
  }
  expect(readdirSync(join(cwd, "a"))).toEqual(["config.yaml"]);
});

test("a schema is printed without a server", async () => {
  const { stdout } = await runBinary(["schema", "org"]);
  expect(JSON.parse(stdout)).toEqual(read(import.meta.dir, "../docs/schemas/org.schema.json"));
});
