import { expect, test } from "bun:test";
import { startPlatform } from "../../../test/support/platform.ts";
import { chatFileName } from "../../protocol/wire.ts";
import { MAX_HELD_BYTES } from "./chat-files.ts";

const MIB = 2 ** 20;
const HOUR_MS = 3_600_000;
const MULTIPART = { "content-type": "multipart/form-data; boundary=B" };
const partHead = (name, more = "") =>
  `--B\r\nContent-Disposition: form-data; name="files"; filename="${name}"\r\n${more}\r\n`;
const blank = (size) => new File([new Uint8Array(size)], "blank");

async function setUp() {
  const server = await startPlatform();
  const agent = await server.workspace({ external: true });
  const own = `/workspaces/${agent.id}`;
  function upload(...files) {
    const form = new FormData();
    for (const file of files) form.append("files", file);
    return server.admin.post(`${own}/chat/uploads`, form);
  }
  const count = async (table) => (await server.app.db.read.selectFrom(table).selectAll().execute()).length;
  return {
    server,
    agent,
    own,
    upload,
    stored: () => Promise.all(["chat_files", "chat_file_chunks", "activity"].map(count)),
    pending: ({ uri }) => `${own}/pending-uploads/${uri.split("/")[1]}`,
  };
}

test("uploads are held in order, announced, and readable until acknowledged", async () => {
  const { server, agent, own, upload, pending } = await setUp();
  const bytes = Uint8Array.from({ length: 1_300_000 }, (_, index) => index % 251);
  const { body } = await upload(new File([bytes], "../my résumé.pdf", { type: "application/pdf" }), new File([], "e"));
  const uri = expect.stringMatching(`^platform-pending:${agent.id}/[0-9a-f-]{36}$`);
  expect(body.files).toEqual([
    { uri, name: "my_r_sum_.pdf", mimeType: "application/pdf", size: 1_300_000 },
    { uri, name: "e", mimeType: "application/octet-stream", size: 0 },
  ]);
  const [file, empty] = body.files;
  expect((await agent.get(`${own}/activity`)).body[1]).toMatchObject({
    activity_type: "a2a_receive",
    method: "chat_upload_receive",
    source_id: null,
    summary: "chat_upload_receive: my_r_sum_.pdf",
    request_body: { ...file, file_id: file.uri.split("/")[1] },
  });

  const headers = { authorization: `Bearer ${agent.token}` };
  const response = await fetch(`${server.url}${pending(file)}/content`, { headers });
  expect(response.headers.toJSON()).toMatchObject({
    "content-type": "application/pdf",
    "content-length": "1300000",
    "content-disposition": `attachment; filename="my_r_sum_.pdf"; filename*=UTF-8''my_r_sum_.pdf`,
  });
  expect(await response.bytes()).toEqual(bytes);
  expect(await agent.get(`${pending(empty)}/content`)).toMatchObject({ status: 200, body: "" });
  for (const _ of [1, 2]) expect((await agent.post(`${pending(file)}/ack`)).body).toEqual({ acked: true });
  expect((await agent.get(`${pending(file)}/content`)).status).toBe(404);
  expect((await server.admin.get(`${pending(file)}/content`)).status).toBe(200);
});

test("a held file is its workspace's alone, for a day, and is pruned with the activity or the workspace", async () => {
  const { server, agent, own, upload, pending, stored } = await setUp();
  const [file] = (await upload(blank(5))).body.files;
  const other = await server.workspace();
  const statuses = async (who, path) => [
    (await who.get(`${path}/content`)).status,
    (await who.post(`${path}/ack`)).status,
  ];
  expect(await statuses(other, pending(file).replace(agent.id, other.id))).toEqual([404, 404]);
  expect(await statuses(other, pending(file))).toEqual([401, 401]);
  expect(await statuses(agent, `${own}/pending-uploads/nonsense`)).toEqual([400, 400]);

  server.clock.advance(25 * HOUR_MS);
  await server.app.loops.tick("pruning");
  expect(await statuses(agent, pending(file))).toEqual([404, 404]);
  expect((await server.admin.get(`${pending(file)}/content`)).status).toBe(200);

  server.clock.advance(6 * 24 * HOUR_MS);
  await upload(blank(5));
  await server.app.loops.tick("pruning");
  expect((await stored()).slice(0, 2)).toEqual([1, 1]);
  await server.admin.delete(own);
  await server.app.loops.tick("pruning");
  expect((await stored()).slice(0, 2)).toEqual([0, 0]);
});

test("the limits are exact, and a refused upload stores nothing", async () => {
  const { server, own, upload, stored } = await setUp();
  const raw = (body, headers = MULTIPART) => server.admin.post(`${own}/chat/uploads`, body, headers);
  const refusals = [
    [await upload(blank(1), blank(25 * MIB + 1)), 413, "25 MiB"],
    [await upload(blank(25 * MIB), blank(25 * MIB), blank(1)), 413, "50 MiB"],
    [await upload(...Array.from({ length: 65 }, () => blank(1))), 400, "64 files"],
    [await upload("only text"), 400, "no file"],
    [await raw({ files: [] }, {}), 400, "not multipart"],
    [await raw(`${partHead("a")}whole\r\n${partHead("b")}cut o`), 400, "malformed"],
    [await raw(Buffer.from(`${partHead("caf\xe9")}x\r\n--B--`, "latin1")), 400, "UTF-8"],
  ];
  for (const [{ status, body }, expected, cause] of refusals) {
    expect([status, body.error]).toEqual([expected, expect.stringContaining(cause)]);
  }
  expect(await stored()).toEqual([0, 0, 0]);
  expect((await upload(blank(25 * MIB), blank(25 * MIB))).status).toBe(200);

  await server.app.db.write(({ sql }) =>
    sql
      .updateTable("chat_files")
      .set({ size: MAX_HELD_BYTES / 2 })
      .execute(),
  );
  expect((await upload(blank(1))).status).toBe(413);
});

test.each([
  ["in a file", partHead("a")],
  ["before the first part", ""],
])("a body that never ends %s is refused on its way in", async (_, head) => {
  const { server, own, stored } = await setUp();
  const body = new ReadableStream({
    start: (stream) => stream.enqueue(Buffer.from(head)),
    pull: async (stream) => stream.enqueue(await Bun.sleep(1).then(() => new Uint8Array(MIB))),
  });
  const headers = { ...MULTIPART, authorization: `Bearer ${server.admin.token}` };
  const response = await fetch(`${server.url}${own}/chat/uploads`, { method: "POST", headers, body });
  expect([response.status, (await response.json()).error]).toEqual([413, expect.stringContaining("the limit is")]);
  expect(await stored()).toEqual([0, 0, 0]);
});

test("types lose their parameters, and invalid ones are replaced", async () => {
  const { server, own } = await setUp();
  const parts = ["Text/Plain; charset=utf-8", "not a type"].map((type) => partHead("a", `Content-Type: ${type}\r\n`));
  const { body } = await server.admin.post(`${own}/chat/uploads`, `${parts.join("x\r\n")}x\r\n--B--`, MULTIPART);
  expect(body.files.map(({ mimeType }) => mimeType)).toEqual(["text/plain", "application/octet-stream"]);
});

test.each([
  ["C:\\Users\\me\\a b.txt", "a_b.txt"],
  ["..", "file"],
  ["folder/", "file"],
  ["🎉\n.png", "__.png"],
  [`${"x".repeat(200)}.tar`, `${"x".repeat(96)}.tar`],
])("the name %j becomes %j", (given, name) => {
  expect(chatFileName(given)).toBe(name);
});
