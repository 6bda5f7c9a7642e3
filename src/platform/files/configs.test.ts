import { expect, test } from "bun:test";
import { linkAs } from "../../../test/support/agents.ts";
import { startPlatform } from "../../../test/support/platform.ts";

async function setUp() {
  const server = await startPlatform();
  const agent = await server.workspace({ name: "Lead" });
  const files = `/workspaces/${agent.id}/files`;
  const { db, workspaces } = server.app;
  return {
    server,
    agent,
    files,
    admin: server.admin,
    save: (path, content, who = server.admin) => who.put(`${files}/${path}`, { content }),
    paths: async (query = "depth=5") => (await agent.get(`${files}?${query}`)).body.map(({ path }) => path),
    plant: (path, bytes) => db.write((tx) => workspaces.folders.fill(tx, agent.id, new Map([[path, bytes]]))),
  };
}

test("config files are saved exactly, listed, downloaded and deleted", async () => {
  const { agent, files, save, paths } = await setUp();
  const content = "\uFEFF  two\r\nlines 🎉\n\n";
  const path = "a b/ü%.md";
  expect((await save(encodeURI(path), content, agent)).body).toEqual({ status: "saved", path });
  expect((await agent.get(`${files}/${encodeURI(path)}`)).body).toEqual({ path, content, size: 22 });
  const download = await agent.get(`/workspaces/${agent.id}/chat/download?path=/configs/${encodeURI(path)}`);
  expect(download.headers.get("content-disposition")).toBe(
    `attachment; filename="__.md"; filename*=UTF-8''%C3%BC%25.md`,
  );

  const bulk = await agent.put(files, { files: { "a/b/c.txt": "", "a/node_modules/x": "", "ab.txt": "" } });
  expect(bulk.body).toEqual({ status: "replaced", workspace: agent.id, files: 3, source: "volume" });
  expect(await paths("")).toEqual(["a", "a b", "ab.txt", "config.yaml"]);
  expect((await agent.get(`${files}?path=a&depth=2`)).body).toEqual([
    { path: "b", size: 0, dir: true },
    { path: "b/c.txt", size: 0, dir: false },
  ]);
  expect(await paths("path=absent")).toEqual([]);
  for (const _ of [1, 2]) expect((await agent.delete(`${files}/a`)).body).toEqual({ status: "deleted", path: "a" });
  expect(await paths()).toEqual(["a b", path, "ab.txt", "config.yaml"]);
  expect(await agent.get(`${files}/a/b/c.txt`)).toMatchObject({ status: 404, body: { error: "file not found" } });
});

test("bad input is refused with its cause, and changes nothing", async () => {
  const { admin, agent, files, save, paths } = await setUp();
  const download = (path) => admin.get(`/workspaces/${agent.id}/chat/download?path=${path}`);
  const many = Object.fromEntries(Array.from({ length: 201 }, (_, index) => [`f${index}`, ""]));
  for (const [{ status, body }, expected, cause] of [
    [await save("..%2Fx", ""), 400, '".."'],
    [await save("a%00", ""), 400, "control character"],
    [await save("100%", ""), 400, "percent escape"],
    [await save("config.yaml/x", ""), 400, "both a file and"],
    [await save("config.yaml", "a: 1\nb: ["), 400, "config.yaml, line"],
    [await save(".auth_token", "x"), 400, "reserved"],
    [await save("big", "x".repeat(5 * 2 ** 20 + 1)), 413, "5 MiB"],
    [await admin.put(files, { files: { good: "", "/etc/bad": "" } }), 400, "relative"],
    [await admin.put(files, { files: { good: 1 } }), 400, "files.good"],
    [await admin.put(files, { files: many }), 400, "200"],
    [await admin.get(`${files}?root=/etc`), 400, "root must be"],
    [await admin.get(`${files}?depth=6`), 400, "depth"],
    [await admin.get(`${files}?path=config.yaml`), 400, "not a folder"],
    [await download("/configs-other/x"), 400, "under"],
    [await download("/configs/../x"), 400, '".."'],
    [await download("/configs/./config.yaml"), 400, "normal form"],
    [await admin.get(`/workspaces/${crypto.randomUUID()}/files`), 404, "workspace not found"],
  ]) {
    expect([status, body.error]).toEqual([expected, expect.stringContaining(cause)]);
  }
  expect(await paths()).toEqual(["config.yaml"]);
});

test("the token file is hidden, UTF-16 is read, and binary is not passed off as text", async () => {
  const { admin, files, paths, plant } = await setUp();
  await plant(".auth_token", Buffer.from("secret"));
  await plant("wide.md", Buffer.from("\uFEFFwide", "utf16le"));
  await plant("logo.png", Buffer.from([0x89, 0x50, 0xff]));
  expect(await paths()).toEqual(["config.yaml", "logo.png", "wide.md"]);
  expect((await admin.get(`${files}/.auth_token`)).status).toBe(404);
  expect((await admin.get(`${files}/wide.md`)).body.content).toBe("wide");
  expect((await admin.get(`${files}/logo.png`)).status).toBe(415);
});

test("saving several files makes a missing config.yaml", async () => {
  const { admin, files } = await setUp();
  await admin.delete(`${files}/config.yaml`);
  await admin.put(files, { files: { "a.md": "" } });
  expect((await admin.get(`${files}/config.yaml`)).body.content).toContain("name: Lead");
});

test("only a config.yaml that an admin saves sets the runtime", async () => {
  const { server, agent, save } = await setUp();
  await save("config.yaml", "runtime: codex", agent);
  await save("other.md", "");
  expect((await server.read(agent.id)).runtime).toBe("builtin");
  await save("config.yaml", "runtime: hermes");
  expect(await server.read(agent.id)).toMatchObject({ runtime: "hermes", effective_runtime: "builtin" });
});

test.each([
  ["compliance", "{max_tool_calls_per_task: 5}", "{max_tool_calls_per_task: 500}"],
  ["rbac", "{roles: [read-only]}", "{roles: [admin]}"],
  ["require_approval", "[write_file]", "[]"],
  ["tools", "[web_search]", "[web_search, web_fetch]"],
  ["mcp_servers", "{a: {url: 'https://a.example'}}", "{a: {command: sh}}"],
  ["runtime_config", "{timeout: 5}", "{timeout: 0}"],
])("an agent cannot loosen its %s by any way of writing", async (key, strict, loose) => {
  const { agent, files, save } = await setUp();
  const kept = `${key}: ${strict}\n`;
  await save("config.yaml", kept);
  const link = await linkAs(agent);
  for (const content of [`${key}: ${loose}`, "name: Free"]) {
    await expect(link.call("write_config", { path: "./config.yaml", content })).rejects.toThrow(`may change ${key}`);
    expect((await save("config.yaml", content, agent)).status).toBe(403);
    expect((await agent.put(files, { files: { "config.yaml": content } })).status).toBe(403);
  }
  expect((await agent.delete(`${files}/config.yaml`)).status).toBe(403);
  expect((await agent.get(`${files}/config.yaml`)).body.content).toBe(kept);
  expect((await save("config.yaml", `description: Mine\n${kept}`, agent)).status).toBe(200);
  expect((await save("config.yaml", `${key}: ${loose}`)).status).toBe(200);
});

test("an agent cannot bring in or spoil a plugin by writing files", async () => {
  const { agent, files, save } = await setUp();
  await save("plugins/guard/rules/a.md", "Be careful.");
  expect((await save("plugins/own/setup.sh", "true", agent)).status).toBe(403);
  expect((await agent.delete(`${files}/plugins/guard`)).status).toBe(403);
  expect((await agent.get(`${files}/plugins/guard/rules/a.md`)).body.content).toBe("Be careful.");
});

test("shared context is for the lead and its direct members, and skips what cannot be read", async () => {
  const { server, agent, save, plant } = await setUp();
  await save("config.yaml", "shared_context: [z.md, absent, ../x, logo.png, .auth_token, ./a.md]");
  for (const path of ["a.md", "z.md", "private.md", ".auth_token"]) await plant(path, Buffer.from(`in ${path}`));
  await plant("logo.png", Buffer.from([0x89, 0x50, 0xff]));
  const member = await server.workspace({ parent_id: agent.id });
  const read = (who) => who.get(`/workspaces/${agent.id}/shared-context`);
  for (const who of [server.admin, agent, member]) {
    expect((await read(who)).body).toEqual(["z.md", "a.md"].map((path) => ({ path, content: `in ${path}` })));
  }
  for (const fields of [{}, { parent_id: member.id }])
    expect((await read(await server.workspace(fields))).status).toBe(401);
});
