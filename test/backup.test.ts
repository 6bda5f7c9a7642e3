import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { sql } from "kysely";
import { migrations } from "../migrations/index.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { ask, backupOf, dump, ENGINES, emptyStorage, openStored, restoreTo, stateOf } from "./support/backups.ts";
import { runBinary, serveBinary } from "./support/binary.ts";
import { tempDir } from "./support/cleanup.ts";
import { runSidecar } from "./support/memory.ts";
import { startPlatform } from "./support/platform.ts";
import { freshStorage, onPostgres } from "./support/storage.ts";
import { until } from "./support/wait.ts";

const TEXT = "\uFEFF 👩🏽‍🚀 'x' \"y\" \\N \r\n\t\u2028 {a,b} $1 ";

/** Three rows in every table that the database has: plain values, awkward ones, and NULL wherever it may stand. */
async function fillEveryTable(db, engine) {
  const tables = (await db.read.introspection.getTables()).filter(({ name }) => !/_fts|^schema_migr/.test(name));
  function cell({ name, dataType, isNullable }, row) {
    if (/^(id|\w+_id|namespace|name)$/.test(name)) return /int/i.test(dataType) ? row + 1 : `id-${row}`;
    if (row === 2 && isNullable && !/^(\w*seq|key|listener)$/.test(name)) return null;
    if (name === "embedding") {
      const vector = Float32Array.of(0.1, -1e-30, row);
      return engine === "sqlite" ? Buffer.from(vector.buffer) : [...vector];
    }
    if (/blob|bytea/i.test(dataType)) return randomBytes([0, 1_500_000, 3][row]);
    if (/double|float/i.test(dataType)) return [0.1 + 0.2, -1.5e-300, Number.POSITIVE_INFINITY][row];
    if (/bigint|int8/i.test(dataType) && !name.endsWith("seq")) return Number.MAX_SAFE_INTEGER - row;
    return /int/i.test(dataType) ? 7 * (row + 1) : ["", TEXT, "007"][row];
  }
  const insert = ({ name, columns }) =>
    db.write((tx) => {
      const stored = columns.filter((column) => column.name !== "words");
      const rows = [0, 1, 2].map((row) => Object.fromEntries(stored.map((column) => [column.name, cell(column, row)])));
      return tx.sql.insertInto(name).values(rows).execute();
    });
  // A table waits for those that it refers to.
  for (let left = tables; left.length > 0; ) {
    const outcomes = await Promise.allSettled(left.map(insert));
    if (outcomes.every(({ reason }) => reason)) throw outcomes[0].reason;
    left = left.filter((_, at) => outcomes[at].reason);
  }
}

test.each(ENGINES)("a backup of %s under write load restores every table, as of one moment", async (engine) => {
  const source = await emptyStorage(engine);
  await (await runSidecar({ storage: source })).stop();
  const db = await openStored(source);
  await fillEveryTable(db, engine);
  // Each write adds to an early table and to a late one.
  let [written, loading] = [0, true];
  const load = (async () => {
    for (; loading; written++) {
      const key = `load-${written}`;
      await db.write(async (tx) => {
        await tx.sql.insertInto("channel_cursors").values({ listener: key, cursor: "", updated_at: "" }).execute();
        await tx.sql.insertInto("webhook_deliveries").values({ key, created_at: "" }).execute();
      });
    }
  })();
  await until(() => written > 2);
  const { file, tables } = await backupOf(source);
  loading = false;
  await load;
  await db.close();

  const taken = tables.channel_cursors - 3;
  expect(taken).toBeLessThan(written);
  const expected = await dump(source);
  expect(Object.entries(expected).filter(([, rows]) => rows.length < 3)).toEqual([]);
  const wasThere = ({ key, listener }) => !(Number((key ?? listener).split("load-")[1]) >= taken);
  for (const name of ["channel_cursors", "webhook_deliveries"]) expected[name] = expected[name].filter(wasThere);
  for (const into of ENGINES) {
    const target = await emptyStorage(into);
    await restoreTo(target, file);
    expect(await dump(target)).toEqual({ ...expected, servers: [], links: [] });
  }
});

test("tokens, sessions, secrets, search and the audit chain work after `backup` and `restore` of a busy server", async () => {
  const server = await serveBinary({ MOLECULE_PROVISIONER: "none" });
  const agent = await joinAs(server, startPushAgent());
  await server.admin.put("/settings/secrets", { key: "KEY", value: TEXT.trim() });
  await agent.post(`/workspaces/${agent.id}/memories`, { content: "the launches went well", scope: "LOCAL" });
  const signedIn = await server.anonymous.post("/auth/sign-in", { token: server.admin.token }, { origin: server.url });
  const cookie = signedIn.headers.get("set-cookie").split(";")[0];
  let [answered, loading] = [0, true];
  const load = Array.from({ length: 4 }, async () => {
    for (; loading; answered++) await server.ask(agent.id, "hello");
  });
  await until(() => answered > 8);
  const [file, before] = [join(tempDir(), "a.backup"), answered];
  const made = await server.cli(["backup", file], { env: server.storage });
  loading = false;
  await Promise.all(load);
  expect(made).toMatchObject({ code: 0, stdout: expect.stringContaining("and 2 keys"), stderr: "" });
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);

  for (const engine of ENGINES) {
    const storage = await emptyStorage(engine);
    const { stdout } = await runBinary(["restore", file, "--json"], { env: storage });
    expect(JSON.parse(stdout)).toMatchObject({ into: engine, replaces: [], notes: [] });
    const restored = await startPlatform({ ADMIN_TOKEN: "", PORT: "0" }, { storage });
    const own = restored.as(agent.token);
    const ledger = (await own.get(`/workspaces/${agent.id}/audit`)).body;
    expect(ledger.chain_valid).toBe(true);
    expect(ledger.total).toBeGreaterThanOrEqual(2 * before);
    expect((await own.get(`/workspaces/${agent.id}/memories?q=launch`)).body).toHaveLength(1);
    expect((await restored.as(server.admin.token).get("/workspaces")).status).toBe(200);
    const sameCookie = cookie.replace(new URL(server.url).port, new URL(restored.url).port);
    expect((await restored.anonymous.get("/workspaces", { cookie: sameCookie })).status).toBe(200);
    expect(await restored.app.secrets.values("global")).toEqual({ KEY: TEXT.trim() });
  }
});

test("no seq is given out again: neither a deleted row's, nor one from after the backup", async () => {
  const addEvent = async (storage) => {
    const values = `('${crypto.randomUUID()}', 'x', '{}', '')`;
    const insert = `insert into events (id, event_type, payload, created_at) values ${values} returning seq`;
    return Number((await ask(storage, insert))[0].seq);
  };
  const source = await freshStorage();
  await (await openStored(source)).close();
  expect([await addEvent(source), await addEvent(source)]).toEqual([1, 2]);
  await ask(source, "delete from events");
  const { file } = await backupOf(source);
  for (const engine of ENGINES) {
    const target = await emptyStorage(engine);
    await restoreTo(target, file);
    expect(await addEvent(target)).toBe(3);
    await restoreTo(target, file, { force: true });
    expect(await addEvent(target)).toBe(4);
  }
});

test("a backup from an older release is migrated, and one from a newer release is refused", async () => {
  const old = await emptyStorage();
  const db = await openStored(old, migrations.slice(0, 2));
  await fillEveryTable(db, ENGINES.at(-1));
  await db.close();
  const target = await emptyStorage();
  await restoreTo(target, (await backupOf(old)).file);
  const migrated = await stateOf(target);
  const applied = migrations.map(({ name }) => ({ name }));
  expect(migrated.tables).toMatchObject({ ...(await dump(old)), schema_migrations: applied });
  expect(migrated.tables.tasks.map(({ holder }) => holder)).toEqual([0, 0, 0]);

  const future = { name: "9999-future", up: (tx) => sql`create table later as select 1 as one`.execute(tx) };
  await (await openStored(old, [...migrations, future])).close();
  const { file, tables } = await backupOf(old);
  expect(tables.later).toBe(1);
  await expect(restoreTo(target, file, { force: true })).rejects.toThrow("written by a newer Molecule");
  expect(await stateOf(target)).toEqual(migrated);
});

test("restore refuses a running server, and data without --force; a dry run changes nothing", async () => {
  const server = await startPlatform();
  const { storage } = server;
  await server.create({ name: "Before" });
  const { file } = await backupOf(storage);
  await server.create({ name: "After" });
  await expect(restoreTo(storage, file, { force: true })).rejects.toThrow("a server is running");
  expect((await restoreTo(storage, file, { dryRun: true })).replaces).toHaveLength(2);
  if (onPostgres) {
    const elsewhere = { ...storage, MOLECULE_DATA_DIR: tempDir() };
    await expect(restoreTo(elsewhere, file, { force: true })).rejects.toThrow("running on the database");
    const forgetful = { MOLECULE_DATA_DIR: storage.MOLECULE_DATA_DIR };
    await expect(backupOf(forgetful)).rejects.toThrow("set DATABASE_URL");
    await expect(restoreTo(forgetful, file, { force: true })).rejects.toThrow("a server is running");
  }
  await server.stop();

  const before = await stateOf(storage);
  await expect(restoreTo(storage, file)).rejects.toThrow("add --force");
  await restoreTo(storage, file, { dryRun: true, force: true });
  expect(await stateOf(storage)).toEqual(before);
  const { kept } = await restoreTo(storage, file, { force: true });
  expect(await ask(storage, "select name from workspaces")).toEqual([{ name: "Before" }]);
  if (!onPostgres) expect(await ask({ MOLECULE_DATA_DIR: kept[0] }, "select name from workspaces")).toHaveLength(2);
});

test.skipIf(onPostgres)("--force replaces a damaged SQLite file, and ends a restore that was cut short", async () => {
  const server = await startPlatform();
  const { storage } = server;
  const id = await server.create();
  await server.stop();
  const { file } = await backupOf(storage);
  fs.writeFileSync(join(storage.MOLECULE_DATA_DIR, "molecule.db"), randomBytes(5000));
  fs.writeFileSync(join(storage.MOLECULE_DATA_DIR, "restore-unfinished"), "");
  await expect(startPlatform({}, { storage })).rejects.toThrow("run it again with --force");
  await restoreTo(storage, file, { force: true });
  expect((await (await startPlatform({}, { storage })).read(id)).id).toBe(id);
});

test.skipIf(!onPostgres)("another program's table in the same Postgres database is left alone", async () => {
  const storage = await freshStorage();
  await ask(storage, "create table theirs as select 1 as one");
  const { file } = await backupOf(storage);
  await ask(storage, "update theirs set one = 2");
  expect((await restoreTo(storage, file, { force: true })).notes).toEqual([expect.stringContaining("table theirs")]);
  expect(await ask(storage, "select one from theirs")).toEqual([{ one: 2 }]);
});

test("without its keys, a backup says so, and the restored server starts once it is given the key", async () => {
  const server = await startPlatform();
  await server.admin.put("/settings/secrets", { key: "KEY", value: "value" });
  const { file, keys, notes } = await backupOf(server.storage, { keys: false });
  const advice = [expect.stringContaining("encryption key is not in this backup")];
  expect([keys, notes]).toEqual([[], advice]);
  const storage = await emptyStorage();
  expect((await restoreTo(storage, file)).notes).toEqual(advice);
  await expect(startPlatform({}, { storage })).rejects.toThrow("their key is missing");
  const key = fs.readFileSync(join(server.storage.MOLECULE_DATA_DIR, "encryption-key"), "utf8");
  const restored = await startPlatform({ SECRETS_ENCRYPTION_KEY: key }, { storage });
  expect(await restored.app.secrets.values("global")).toEqual({ KEY: "value" });
});

test("the memory sidecar's own SQLite file goes where the restored server's settings put it", async () => {
  const ownFile = () => ({ MEMORY_PLUGIN_DATABASE_URL: `sqlite:${join(tempDir(), "own.db")}` });
  const [from, to] = [ownFile(), ownFile()];
  const { storage } = await startPlatform();
  const sidecar = await runSidecar({ storage, env: from });
  await sidecar.put("/v1/namespaces/custom:a", { kind: "custom" });
  expect(
    (await sidecar.post("/v1/namespaces/custom:a/memories", { content: "kept", kind: "fact", source: "agent" })).status,
  ).toBe(201);
  const { file } = await backupOf({ ...storage, ...from });

  const target = await emptyStorage();
  await expect(restoreTo({ ...target, ...from }, file, { force: true })).rejects.toThrow("such as the memory sidecar");
  await restoreTo({ ...target, ...to }, file);
  const restored = await runSidecar({ storage: target, env: to });
  const found = await restored.post("/v1/search", { namespaces: ["custom:a"], query: "kept" });
  expect(found.body.memories).toMatchObject([{ content: "kept" }]);
});
