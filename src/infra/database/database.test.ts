import { expect, test } from "bun:test";
import { sql } from "kysely";
import { migrations } from "../../../migrations/index.ts";
import { startPlatform } from "../../../test/support/platform.ts";
import { freshStorage, onPostgres } from "../../../test/support/storage.ts";
import { dataDirAt } from "../data-dir.ts";
import { migrate } from "./migrate.ts";
import { connectSqlite } from "./sqlite.ts";

const put = (tx, key, value = "1") => tx.sql.insertInto("settings").values({ key, value }).execute();

test("of writes that share a commit, one fails alone and announces nothing", async () => {
  const { db } = (await startPlatform()).app;
  const announced = [];
  const write = (key, then) =>
    db.write(async (tx) => {
      await put(tx, key);
      tx.afterCommit(() => announced.push(key));
      await then?.(tx);
    });
  const outcomes = await Promise.allSettled([write("t-a"), write("t-b", (tx) => put(tx, "t-a")), write("t-c")]);
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
  const stored = await db.read
    .selectFrom("settings")
    .select("key")
    .where("key", "like", "t-%")
    .orderBy("key")
    .execute();
  expect([stored.map(({ key }) => key), announced]).toEqual([
    ["t-a", "t-c"],
    ["t-a", "t-c"],
  ]);
});

test("NUL and half a surrogate pair from a model are stored the same way on both engines", async () => {
  const { db } = (await startPlatform()).app;
  await db.write((tx) => put(tx, "text", "a\0b\ud83d"));
  const row = await db.read.selectFrom("settings").select("value").where("key", "=", "text").executeTakeFirst();
  expect(row.value).toBe("a\uFFFDb\uFFFD");
});

test("a blank database is set up at the first start, and keeps its data at the second", async () => {
  const storage = await freshStorage({ blank: true });
  const first = await startPlatform({}, { storage });
  const id = await first.create({ name: "Kept" });
  await first.stop();
  expect((await (await startPlatform({}, { storage })).read(id)).name).toBe("Kept");
});

test("a database from a newer release is refused", async () => {
  const server = await startPlatform();
  await server.app.db.write((tx) => sql`insert into schema_migrations (name) values ('9999-future')`.execute(tx.sql));
  await server.stop();
  await expect(startPlatform({}, { storage: server.storage })).rejects.toThrow("written by a newer Molecule");
});

test("while the storage refuses writes, they get 503 and never a 2xx; then the server recovers", async () => {
  const server = await startPlatform();
  const { db } = server.app;
  const run = (text) => db.write((tx) => sql.raw(text).execute(tx.sql));
  const refuse = `create function full_disk() returns trigger language plpgsql as $$ begin raise disk_full; end $$;
    create trigger full_disk before insert on config_files execute function full_disk()`;
  await run(onPostgres ? refuse : "pragma max_page_count = 1");
  const create = () => server.admin.post("/workspaces", { name: "Big", secrets: { KEY: "x".repeat(200_000) } });
  expect(await create()).toMatchObject({ status: 503, body: { code: "platform_unavailable" } });
  expect((await server.admin.get("/workspaces")).body).toEqual([]);

  await run(onPostgres ? "drop trigger full_disk on config_files" : "pragma max_page_count = 1000000");
  expect((await create()).status).toBe(201);
});

test.skipIf(onPostgres)("a migration that rebuilds a SQLite table loses no row to a cascade", async () => {
  const server = await startPlatform();
  await server.workspace();
  await server.stop();
  const connections = connectSqlite(dataDirAt(server.storage.MOLECULE_DATA_DIR));
  const steps = [
    "create table rebuilt as select * from workspaces",
    "drop table workspaces",
    "alter table rebuilt rename to workspaces",
    "create unique index rebuilt_id on workspaces (id)",
  ];
  const up = async (db) => {
    for (const step of steps) await sql.raw(step).execute(db);
  };
  await migrate(connections, [...migrations, { name: "rebuild", up }]);
  expect(await connections.reader.selectFrom("credentials").selectAll().execute()).toHaveLength(1);
  await connections.close();
});
