import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { migrations } from "../migrations/index.ts";
import { joinAs, startPushAgent } from "./support/agents.ts";
import { ask, dump, openStored, stateOf } from "./support/backups.ts";
import { runBinary, serveBinary } from "./support/binary.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { ADMIN_TOKEN, startPlatform } from "./support/platform.ts";
import { freshStorage, onPostgres } from "./support/storage.ts";
import { until } from "./support/wait.ts";

const UNSHARE = ["unshare", "--map-root-user", "--mount"];
/** Under CI a missing namespace is a failure. */
const NO_MOUNTS = !process.env.CI && !(Bun.which("unshare") && Bun.spawnSync([...UNSHARE, "true"]).success);

/** A tmpfs at `path` that only commands run `through` its namespace see. This process reaches it at `outside`. */
async function smallDisk() {
  const path = tempDir();
  const script = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && exec cat';
  const holder = Bun.spawn([...UNSHARE, "sh", "-c", script, path], { stdin: "pipe" });
  afterTest(() => holder.stdin.end());
  expect((await holder.stdout.getReader().read()).done).toBe(false);
  const outside = `/proc/${holder.pid}/root${path}`;
  const filler = join(outside, "filler");
  return {
    path,
    outside,
    through: [Bun.which("nsenter"), "--target", `${holder.pid}`, "--user", "--mount", "--preserve-credentials"],
    leaveFree(bytes) {
      fs.rmSync(filler, { force: true });
      const { bavail, bsize } = fs.statfsSync(outside);
      fs.writeFileSync(filler, Buffer.alloc(Math.max(0, bavail * bsize - bytes)));
    },
  };
}

test.skipIf(onPostgres)("a SQLite database is copied before it is migrated, and only then", async () => {
  const storage = await freshStorage();
  const copies = () => fs.readdirSync(storage.MOLECULE_DATA_DIR).filter((name) => name.includes("before"));
  await (await openStored(storage, migrations.slice(0, -2))).close();
  expect(copies()).toEqual([]);
  await (await openStored(storage, migrations.slice(0, -1))).close();
  await ask(storage, "insert into settings values ('kept', '1')");
  const before = await dump(storage);
  await (await openStored(storage)).close();
  await (await openStored(storage)).close();

  expect(copies()).toEqual([`molecule.db.before-${migrations.at(-1).name}`]);
  const [copy, back] = [join(storage.MOLECULE_DATA_DIR, copies()[0]), { MOLECULE_DATA_DIR: tempDir() }];
  expect(fs.statSync(copy).mode & 0o777).toBe(0o600);
  fs.copyFileSync(copy, join(back.MOLECULE_DATA_DIR, "molecule.db"));
  expect(await dump(back)).toEqual(before);
});

test("a newer database is refused untouched, also when it lacks a migration of this release", async () => {
  const storage = await freshStorage({ blank: true });
  await (await openStored(storage, [...migrations.slice(0, -1), { name: "9999-future", up() {} }])).close();
  const bytes = () => onPostgres || Bun.hash(fs.readFileSync(join(storage.MOLECULE_DATA_DIR, "molecule.db")));
  const before = [await stateOf(storage), bytes()];
  await expect(startPlatform({}, { storage })).rejects.toThrow("written by a newer Molecule");
  expect([await stateOf(storage), bytes()]).toEqual(before);
});

test("with an audit ledger and no secret, a missing, wrong or damaged key is refused and never replaced", async () => {
  const server = await startPlatform();
  const { storage } = server;
  const agent = await joinAs(server, startPushAgent());
  await server.ask(agent.id, "hello");
  await server.stop();
  const file = join(storage.MOLECULE_DATA_DIR, "encryption-key");
  const key = fs.readFileSync(file, "utf8");
  for (const [content, cause] of [
    [null, "its key is missing"],
    [randomBytes(32).toString("base64"), "is not the one"],
    ["", "is damaged"],
  ]) {
    if (content === null) fs.rmSync(file);
    else fs.writeFileSync(file, content);
    await expect(startPlatform({}, { storage })).rejects.toThrow(cause);
    expect(fs.existsSync(file) ? fs.readFileSync(file, "utf8") : null).toBe(content);
  }
  fs.writeFileSync(file, key);
  const again = await startPlatform({}, { storage });
  expect((await again.admin.get(`/workspaces/${agent.id}/audit`)).body).toMatchObject({ total: 2, chain_valid: true });
});

test.skipIf(onPostgres || NO_MOUNTS)(
  "a full disk loses no accepted write, and leaves no half backup or restore",
  async () => {
    const { path, outside, through, leaveFree } = await smallDisk();
    const env = { MOLECULE_DATA_DIR: join(path, "data"), MOLECULE_PROVISIONER: "none", ADMIN_TOKEN };
    const server = await serveBinary(env, { through });
    const cli = (...args) => runBinary(args, { env, through });
    const statuses = new Map();
    async function put() {
      const key = `KEY_${statuses.size}`;
      statuses.set(key, null);
      const { status } = await server.admin.put("/settings/secrets", { key, value: randomBytes(15_000).toHex() });
      statuses.set(key, status);
      return status;
    }
    const accepted = () => [...statuses].flatMap(([key, status]) => (status === 200 ? [key] : [])).sort();
    const stored = async () => (await server.admin.get("/settings/secrets")).body.map(({ key }) => key).sort();

    leaveFree(1_000_000);
    await until(async () => (await Promise.all([put(), put(), put(), put()])).every((status) => status === 503));
    expect([...new Set(statuses.values())].sort()).toEqual([200, 503]);
    expect(await stored()).toEqual(accepted());
    leaveFree(50_000);
    const full = (outcome) => ({ code: 1, stdout: "", stderr: `molecule: ${outcome}: the disk is full\n` });
    expect(await cli("backup", join(path, "a.backup"))).toEqual(full("no backup was written"));
    expect(fs.readdirSync(outside).sort()).toEqual(["data", "filler"]);

    leaveFree(4_000_000);
    expect(await put()).toBe(200);
    const file = join(tempDir(), "a.backup");
    expect((await cli("backup", file)).code).toBe(0);
    expect(await put()).toBe(200);
    await server.kill();
    // The address of a killed server may be another test's by now.
    fs.rmSync(join(outside, "data", "server-url"));
    leaveFree(50_000);
    expect(await cli("restore", file, "--force")).toEqual(full("nothing was restored"));
    expect(fs.readdirSync(join(outside, "data")).filter((name) => name.includes("restor"))).toEqual([]);
    leaveFree(4_000_000);
    await server.start();
    expect(await stored()).toEqual(accepted());
  },
);

test.skipIf(onPostgres || NO_MOUNTS)("without room for the copy, the database is not migrated", async () => {
  const { path, outside, through, leaveFree } = await smallDisk();
  const storage = await freshStorage();
  await (await openStored(storage, migrations.slice(0, -1))).close();
  const old = fs.readFileSync(join(storage.MOLECULE_DATA_DIR, "molecule.db"));
  fs.writeFileSync(join(outside, "molecule.db"), old);
  leaveFree(100_000);
  const refused = await runBinary(["serve", "--port", "0", "--data-dir", path], { through });
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/was not upgraded.*disk is full/) });
  expect(fs.readdirSync(outside).filter((name) => name.includes("before"))).toEqual([]);
  expect(fs.readFileSync(join(outside, "molecule.db")).equals(old)).toBe(true);
});
