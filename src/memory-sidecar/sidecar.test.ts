import { expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../test/support/cleanup.ts";
import { client } from "../../test/support/client.ts";
import { runSidecar } from "../../test/support/memory.ts";
import { onPostgres } from "../../test/support/storage.ts";

const fact = (content, fields) => ({ content, kind: "fact", source: "agent", ...fields });

async function start(options) {
  const sidecar = await runSidecar(options);
  const search = async (fields) =>
    (await sidecar.post("/v1/search", { namespaces: ["team:a"], ...fields })).body.memories;
  return {
    ...sidecar,
    search,
    write: (record, namespace = "team:a") => sidecar.post(`/v1/namespaces/${namespace}/memories`, record),
    contents: async (fields) => (await search(fields)).map(({ content }) => content),
  };
}

test("it answers its token alone, and lists only what works", async () => {
  const { get, url, logs, write, search } = await start();
  const capabilities = ["fts", "ttl", "pin", "propagation", ...(onPostgres ? [] : ["embedding"])];
  expect((await get("/v1/health")).body).toEqual({ status: "ok", version: "1.0.0", capabilities });
  for (const answer of [
    await client(url).get("/v1/health"),
    await client(url, "wrong").post("/v1/search", {}),
    await get("/v1/health", { origin: "http://page.test" }),
  ]) {
    expect(answer).toMatchObject({ status: 403, body: { code: "forbidden" } });
  }

  await write(fact("east", { embedding: [2, 0] }));
  await write(fact("north", { embedding: [0, 3] }));
  await write(fact("of another size", { embedding: [1, 0, 0] }));
  const found = (await search({ query: "north", embedding: [4, 3] })).map(({ content, score }) => [
    content,
    score?.toFixed(2),
  ]);
  expect(found).toEqual(
    onPostgres
      ? [["north", undefined]]
      : [
          ["east", "0.80"],
          ["north", "0.60"],
        ],
  );
  expect(logs.some(({ message }) => message.includes("pgvector"))).toBe(onPostgres);
});

test("a namespace is put, patched and deleted with its memories", async () => {
  const { put, patch, write, contents, delete: remove } = await start();
  const path = "/v1/namespaces/team%3Aa";
  const { body } = await put(path, { kind: "team", metadata: { a: 1 } });
  expect(body).toEqual({ name: "team:a", kind: "team", metadata: { a: 1 }, created_at: expect.any(String) });
  expect((await put(path, { kind: "team", metadata: { a: 1 } })).body).toEqual(body);
  const expires_at = "2999-01-01T00:00:00.000Z";
  expect((await patch(path, { expires_at })).body).toEqual({ ...body, expires_at });
  expect((await patch(path, {})).status).toBe(400);

  await write(fact("gone soon"));
  expect((await remove(path)).status).toBe(204);
  expect([(await remove(path)).body.code, (await patch(path, { expires_at })).status]).toEqual(["not_found", 404]);
  await write(fact("afresh"));
  expect([await contents(), await contents({ query: "gone" })]).toEqual([["afresh"], []]);
});

test("records are upserted by id, come pinned first, expire, and are forgotten only from their namespace", async () => {
  let now = Date.now();
  const { write, search, contents, request, patch } = await start({ clock: { now: () => now } });
  const soon = new Date(now + 1000).toISOString();
  const id = crypto.randomUUID();
  await write(fact("note draft", { id }));
  await write(fact("note pinned", { id, pin: true, propagation: { hops: [1, null] } }));
  await write(fact("note brief", { expires_at: soon, kind: "summary" }));
  await write(fact("note newest"));
  await write(fact("note elsewhere"), "custom:b");
  expect(await contents()).toEqual(["note pinned", "note newest", "note brief"]);
  expect(await contents({ query: "notes", offset: 1, limit: 1 })).toEqual(["note newest"]);
  expect([await contents({ kinds: ["summary"] }), await contents({ query: "draft" })]).toEqual([["note brief"], []]);
  expect((await search())[0]).toMatchObject({ id, pin: true, propagation: { hops: [1, null] } });

  await patch("/v1/namespaces/custom:b", { expires_at: soon });
  now += 1000;
  expect(await contents({ namespaces: ["team:a", "custom:b"] })).toEqual(["note pinned", "note newest"]);
  const forget = async (from) =>
    (await request("DELETE", `/v1/memories/${id}`, { requested_by_namespace: from })).status;
  expect([await forget("team:z"), await forget("team:a"), await forget("team:a")]).toEqual([404, 204, 404]);
});

test("bad input is a 400 that names its cause", async () => {
  const { write, post, put, contents } = await start();
  for (const [answer, cause] of [
    [await write(fact("x"), "Team"), "the namespace must be"],
    [await write(fact("x"), "team:%zz"), "percent escape"],
    [await write("{"), "invalid JSON"],
    [await write(fact(" ")), "blank"],
    [await write(fact("a\0")), "NUL"],
    [await write(fact("x", { kind: "rumour" })), "kind must be one of"],
    [await write(fact("x", { id: "7" })), "id must be a UUID"],
    [await write(fact("x", { expires_at: "tomorrow" })), "RFC 3339"],
    [await write(fact("x", { embedding: [0] })), "embedding"],
    [await put("/v1/namespaces/team:a", { kind: "club" }), "kind must be one of"],
    [await post("/v1/search", { namespaces: [] }), "namespaces"],
    [await post("/v1/search", { namespaces: ["team:a"], limit: 101 }), "limit"],
  ]) {
    expect(answer).toMatchObject({
      status: 400,
      body: { code: "bad_request", message: expect.stringContaining(cause) },
    });
  }
  expect(await contents()).toEqual([]);
});

const applied = (logs) => logs.filter(({ message }) => message === "applied a migration").map(({ name }) => name);

test("the embedded migrations run at every start and lose nothing", async () => {
  const sidecar = await start();
  await sidecar.write(fact("kept"));
  await sidecar.stop();
  await sidecar.start();
  expect(await sidecar.contents({ query: "kept" })).toEqual(["kept"]);
  expect(applied(sidecar.logs)).toEqual(["001-memory.up.sql", "001-memory.up.sql"]);
});

test("a folder's migrations run instead, in order, and a fault in them is named", async () => {
  const folder = tempDir();
  const startWith = (path, more) => runSidecar({ env: { MEMORY_PLUGIN_MIGRATIONS_DIR: ` ${path} `, ...more } });
  mkdirSync(join(folder, "inner.up.sql"));
  writeFileSync(join(folder, "b.up.sql"), Buffer.from("\uFEFFinsert into own values (1);\r\n-- done\r\n", "utf16le"));
  writeFileSync(join(folder, "a.up.sql"), "create table own (n integer primary key);");
  writeFileSync(join(folder, "c.up.sql"), "-- nothing yet");
  writeFileSync(join(folder, "a.down.sql"), "nonsense");
  expect(applied((await startWith(folder)).logs)).toEqual(["a.up.sql", "b.up.sql", "c.up.sql"]);

  writeFileSync(join(folder, "d.up.sql"), "insert into own values (1); insert into own values (2);");
  await expect(startWith(folder)).rejects.toThrow(`the migration ${join(folder, "d.up.sql")} failed`);
  await expect(startWith(join(folder, "absent"))).rejects.toThrow(join(folder, "absent"));
  expect(applied((await startWith(folder, { MEMORY_PLUGIN_SKIP_MIGRATE: "1" })).logs)).toEqual([]);
});
