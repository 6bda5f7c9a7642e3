import { afterEach, expect, mock, spyOn, test } from "bun:test";
import { fstatSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sql } from "kysely";
import { afterTest } from "../../../test/support/cleanup.ts";
import { dataDirAt } from "../data-dir.ts";
import { createLog } from "../log.ts";
import { openDatabase } from "./database.ts";
import { MIN_WRITES_ASIDE } from "./sqlite-flush.ts";

const FULL = 2;
const anyFile = await open(import.meta.path);
const fileHandles = Object.getPrototypeOf(anyFile);
await anyFile.close();
afterEach(() => mock.restore());

async function openSqlite() {
  const dataDir = dataDirAt(mkdtempSync(join(tmpdir(), "molecule-flush-")));
  const lines = [];
  const log = createLog({ level: "error", format: "json", write: (line) => lines.push(line) });
  const schema = [{ name: "notes", up: (db) => sql`create table notes (text text)`.execute(db) }];
  const db = await openDatabase({ url: null, dataDir, log, schema });
  afterTest(() => db.close().then(() => rmSync(dataDir.root, { recursive: true })));
  const announced = [];
  const write = (text) =>
    db.write(async (tx) => {
      await tx.sql.insertInto("notes").values({ text }).execute();
      tx.afterCommit(() => announced.push(text.length));
      return (await sql`pragma synchronous`.execute(tx.sql)).rows[0].synchronous;
    });
  return {
    lines,
    announced,
    write,
    crowd: (text = "x") => Promise.all(Array.from({ length: MIN_WRITES_ASIDE }, () => write(text))),
    stored: async () => (await db.read.selectFrom("notes").select("rowid").execute()).length,
    wal: () => statSync(`${dataDir.database}-wal`),
  };
}

test("a crowded commit is not confirmed, announced or read until the log is flushed", async () => {
  const { crowd, write, stored, announced, wal } = await openSqlite();
  const [asked, flushed] = [Promise.withResolvers(), Promise.withResolvers()];
  spyOn(fileHandles, "datasync").mockImplementation(function () {
    asked.resolve(fstatSync(this.fd));
    return flushed.promise;
  });
  const before = wal();
  const writing = crowd();
  const file = await asked.promise;
  const next = write("x");
  await new Promise((resolve) => setImmediate(resolve));
  const meanwhile = [await stored(), announced.length, Bun.peek.status(writing), Bun.peek.status(next)];
  flushed.resolve();
  await writing;

  expect(meanwhile).toEqual([0, 0, "pending", "pending"]);
  expect(file.ino).toBe(before.ino);
  expect(file.size).toBeGreaterThan(before.size);
  expect([await stored(), announced.length]).toEqual([MIN_WRITES_ASIDE, MIN_WRITES_ASIDE]);
  expect(await next).toBe(FULL);
});

test("under lasting load each commit is flushed by SQLite or by the server, and the log is reused", async () => {
  const { crowd, wal } = await openSqlite();
  const flush = spyOn(fileHandles, "datasync");
  const [commits, text] = [128, "x".repeat(80_000)];
  let bySqlite = 0;
  for (let made = 0; made < commits; made++) if ((await crowd(text))[0] === FULL) bySqlite++;
  expect(flush).toHaveBeenCalledTimes(commits - bySqlite);
  expect(wal().size).toBeLessThan(0.6 * commits * MIN_WRITES_ASIDE * text.length);
});

test("a flush that fails confirms nothing and ends the server", async () => {
  const { crowd, announced, lines } = await openSqlite();
  spyOn(fileHandles, "datasync").mockRejectedValue(new Error("EIO"));
  spyOn(process, "exit").mockImplementation((code) => {
    throw new Error(`exit ${code}`);
  });
  await expect(crowd()).rejects.toThrow("exit 1");
  expect(announced).toEqual([]);
  expect(lines.join()).toContain("the disk failed to store a commit");
});
