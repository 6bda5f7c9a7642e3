import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { spawnBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { calling, startCompany } from "./support/company.ts";
import { startPlatform } from "./support/platform.ts";

async function joined(flags) {
  const server = await startPlatform();
  const { id, token } = await server.workspace({ external: true });
  const dir = tempDir();
  const env = { MOLECULE_WORKSPACE_TOKEN: token };
  const agent = spawnBinary(["agent", "--url", server.url, "--workspace", id, "--dir", dir, ...flags], { env });
  await server.untilStatus(id, "online");
  return { server, id, dir, agent };
}

async function launched(status) {
  const server = await startPlatform({ MOLECULE_PROVISIONER: "process" });
  const id = await server.create();
  await server.untilStatus(id, "online");
  if (status === "paused") await server.admin.post(`/workspaces/${id}/pause`);
  return { server, id, dir: join(server.app.settings.dataDir.workspaces, id, "workspace") };
}

test.each([
  ["a running agent", () => launched("online")],
  ["a paused workspace", () => launched("paused")],
  ["a machine that shares them", () => joined(["--share-files"])],
])("the files of %s are listed, read and downloaded, and nothing outside them", async (_, start) => {
  const { server, id, dir } = await start();
  const get = (path) => server.admin.get(`/workspaces/${id}/${path}`);
  const outside = tempDir();
  writeFileSync(join(outside, "private"), "private");
  for (const folder of ["out/deep", "out/.git"]) mkdirSync(join(dir, folder), { recursive: true });
  writeFileSync(join(dir, "out/deep/a.txt"), " exact\r\n");
  symlinkSync("deep/a.txt", join(dir, "out/inside"));
  symlinkSync(outside, join(dir, "out/away"));
  symlinkSync(join(outside, "private"), join(dir, "leak"));
  Bun.spawnSync(["mkfifo", join(dir, "pipe")]);

  const listed = (await get("files?root=/workspace&path=out&depth=5")).body;
  expect(listed.map(({ path }) => path)).toEqual(["away", "deep", "deep/a.txt", "inside"]);
  expect((await get("files?root=/workspace&path=absent")).body).toEqual([]);
  expect((await get("files?root=/home")).body).toEqual([]);
  expect((await get("files/out/inside?root=/workspace")).body).toEqual({
    path: "out/inside",
    content: " exact\r\n",
    size: 8,
  });
  expect((await get("chat/download?path=/workspace/out/deep/a.txt")).headers.get("content-length")).toBe("8");
  expect(await get("chat/download?path=/workspace/absent")).toMatchObject({
    status: 404,
    body: { error: "file not found" },
  });
  for (const path of ["leak", "out/away/private", "out/away/absent", "pipe", "out"]) {
    const { status, body } = await get(`chat/download?path=/workspace/${path}`);
    expect([status, body.error]).toEqual([400, expect.stringMatching(`^/workspace/${path} is `)]);
  }
  expect((await get("files?root=/workspace&path=out/away")).status).toBe(400);

  // Larger than a frame, and than what the server holds in memory.
  const large = Buffer.alloc(26 * 2 ** 20 + 7, "a pattern of 23 letters");
  writeFileSync(join(dir, "large.bin"), large);
  expect((await get("files/large.bin?root=/workspace")).status).toBe(413);
  expect(Bun.hash((await get("chat/download?path=/workspace/large.bin")).body)).toBe(Bun.hash(large));
});

test("a machine that does not share its files, or has left, says so, and its configs are still served", async () => {
  const { server, id, agent } = await joined([]);
  const get = (path) => server.admin.get(`/workspaces/${id}/${path}`);
  const refused = { status: 503, body: { error: expect.stringContaining("--share-files") } };
  expect(await get("files?root=/workspace")).toMatchObject(refused);
  expect(await get("chat/download?path=/workspace/AGENTS.md")).toMatchObject(refused);
  // The agent holds to that by itself, whatever the server asks.
  const asked = (await server.app.links.agentOf(id)).ask("read_file", {
    root: "/workspace",
    path: "AGENTS.md",
    offset: 0,
  });
  await expect(asked).rejects.toThrow("does not offer");
  agent.child.kill();
  await server.untilStatus(id, "offline");
  expect(await get("files?root=/workspace")).toMatchObject(refused);
  expect((await get("files/config.yaml")).status).toBe(200);
});

test("an agent that babbles, is silent or leaves costs only the request", async () => {
  const server = await startPlatform();
  const workspace = await server.workspace({ external: true });
  const link = await workspace.socket(`/workspaces/${workspace.id}/link?v=1`);
  link.send({ type: "ready", card: {}, running: [], offers: ["files"] });
  await server.untilStatus(workspace.id, "online");
  async function statusAfter(react) {
    const answer = server.admin.get(`/workspaces/${workspace.id}/chat/download?path=/workspace/a`);
    await react(await nextRequest());
    return (await answer).status;
  }
  const nextRequest = async () => (await link.next(({ type }) => type === "request")).id;
  const respond = (id, result) => link.send({ type: "response", id, result });

  expect(await statusAfter((id) => respond(id, { size: "big" }))).toBe(502);
  expect(await statusAfter((id) => link.send({ type: "declined", id, status: 401, error: "no" }))).toBe(503);
  expect(await statusAfter((id) => respond(id, { size: 9, identity: "1", data: "" }))).toBe(409);
  const replacedMidway = async (id) => {
    respond(id, { size: 2, identity: "1", data: btoa("a") });
    respond(await nextRequest(), { size: 2, identity: "2", data: btoa("b") });
  };
  expect(await statusAfter(replacedMidway)).toBe(409);
  expect(await statusAfter(() => server.clock.advance(21_000))).toBe(503);
  expect(await statusAfter(() => link.close())).toBe(503);
});

test("a message waits for its files, which are saved and then acknowledged, and a lost one is named", async () => {
  const company = await startCompany(({ last }) =>
    last.role === "tool" ? last.text : calling("read_file", { path: /workspace:[^\]]+/.exec(last.text)[0] }),
  );
  const { id, dir, ask } = await company.hire();
  const form = new FormData();
  form.append("files", new File(["the notes"], "notes.txt"));
  const [file] = (await company.admin.post(`/workspaces/${id}/chat/uploads`, form)).body.files;
  const lost = { uri: `platform-pending:${id}/${crypto.randomUUID()}`, name: "lost.txt" };
  const parts = [lost, file].map((cited) => ({ kind: "file", file: cited }));
  const acked = async () => (await company.app.db.read.selectFrom("chat_files").selectAll().execute())[0].acked_at;

  // A file that cannot be written is not acknowledged.
  writeFileSync(join(dir, ".molecule"), "in the way");
  await ask("", { parts: [{ text: "workspace:/workspace/AGENTS.md]" }, parts[1]] });
  expect(company.model.requests[0].last.text).toContain('[The attachment "notes.txt" is missing: ');
  expect(await acked()).toBeNull();
  rmSync(join(dir, ".molecule"));

  expect(await ask("", { parts })).toBe("the notes");
  expect(company.model.requests[2].last.text).toContain('[The attachment "lost.txt" is missing: ');
  expect(await acked()).not.toBeNull();
  expect(await ask("", { parts })).toBe("the notes");
  expect(readdirSync(join(dir, ".molecule/chat-uploads"))).toEqual([
    expect.stringMatching(/^[0-9a-f]{32}-notes\.txt$/),
  ]);
});

test("the user can download an agent's attachments, although it shares no files", async () => {
  const company = await startCompany(({ last }) =>
    last.role === "tool"
      ? last.text
      : calling("send_message_to_user", { message: "Here", attachments: last.text.split(" ") }),
  );
  const { id, dir, ask } = await company.hire({ external: true });
  const rows = async () =>
    (await company.admin.get(`/workspaces/${id}/activity`)).body.filter((row) => row.method !== "message/send");
  writeFileSync(join(dir, "report.csv"), "a,b");
  expect(await ask("report.csv absent.txt")).toBe("Error: /workspace/absent.txt does not exist");
  expect(await rows()).toEqual([]);

  expect(await ask("report.csv /configs/config.yaml")).toBe("Sent.");
  rmSync(join(dir, "report.csv"));
  const [notice, ...others] = await rows();
  const [report, config] = notice.response_body.parts.map(({ file }) => file);
  expect([report, config.name, others]).toEqual([
    { uri: expect.any(String), name: "report.csv", mimeType: "text/csv", size: 3 },
    "config.yaml",
    [],
  ]);
  const download = await company.admin.get(`/workspaces/${id}/pending-uploads/${report.uri.split("/")[1]}/content`);
  expect(download.body).toBe("a,b");
});
