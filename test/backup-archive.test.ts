import { expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { removeTree } from "../src/infra/files/extract.ts";
import { walk } from "../src/infra/files/walk.ts";
import { readArchive, writeArchive } from "../src/platform/backup/archive.ts";
import { backUp } from "../src/platform/backup/backup.ts";
import { readInstallation } from "../src/platform/backup/places.ts";
import { backupOf, emptyStorage, restoreTo, stateOf } from "./support/backups.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { startPlatform } from "./support/platform.ts";

const LATIN_NAME = Buffer.from("/caf\xe9", "latin1");

/** A stopped server's storage, with a workspace whose working file spans several blocks. */
async function withWorkingFiles() {
  const server = await startPlatform();
  const place = join("workspaces", await server.create(), "workspace");
  await server.stop();
  const folder = join(server.storage.MOLECULE_DATA_DIR, place);
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(folder, "big.bin"), randomBytes(2_500_000));
  return { storage: server.storage, place, folder };
}

/** A file with sound checksums, whose entries `change` has rewritten. */
async function forged(file, change) {
  const path = join(tempDir(), "forged.backup");
  await using output = await open(path, "w");
  await writeArchive(output, change((await Array.fromAsync(readArchive(file, () => {}))).flat()), () => {});
  return path;
}

test("working files keep their bytes, names, modes and times, and a link is kept but never followed", async () => {
  const { storage, place, folder } = await withWorkingFiles();
  const outside = tempDir();
  fs.writeFileSync(join(outside, "private"), "not the agent's");
  fs.symlinkSync(outside, join(folder, "out"));
  fs.mkdirSync(join(folder, "read only"));
  fs.writeFileSync(join(folder, "read only", "🚀\n..\\.sh"), "");
  fs.chmodSync(join(folder, "read only", "🚀\n..\\.sh"), 0o4755);
  fs.utimesSync(join(folder, "read only"), 1e9, 1e9);
  fs.chmodSync(join(folder, "read only"), 0o555);
  afterTest(() => removeTree(folder));
  if (process.platform === "linux") fs.writeFileSync(Buffer.concat([Buffer.from(folder), LATIN_NAME]), "é");
  Bun.spawnSync(["mkfifo", join(folder, "pipe")]);

  const { file } = await backupOf(storage);
  const target = await emptyStorage();
  await restoreTo(target, file);
  const copy = join(target.MOLECULE_DATA_DIR, place);
  afterTest(() => removeTree(copy));
  const names = (at) => fs.readdirSync(at, "latin1").sort();
  expect(names(copy)).toEqual(names(folder).filter((name) => name !== "pipe"));
  expect(fs.readFileSync(join(copy, "big.bin")).equals(fs.readFileSync(join(folder, "big.bin")))).toBe(true);
  expect(fs.readlinkSync(join(copy, "out"))).toBe(outside);
  expect(fs.statSync(join(copy, "read only"))).toMatchObject({ mode: 0o40555, mtimeMs: 1e12 });
  expect(fs.statSync(join(copy, "read only", "🚀\n..\\.sh")).mode).toBe(0o100755);
  expect(fs.statSync(join(target.MOLECULE_DATA_DIR, "encryption-key")).mode).toBe(0o100600);
});

test.skipIf(process.platform !== "linux")("a folder that becomes a link while it is read does not lead out", () => {
  const [root, outside] = [tempDir(), tempDir()];
  fs.mkdirSync(join(root, "work"));
  fs.writeFileSync(join(root, "work", "file"), "own");
  fs.writeFileSync(join(outside, "file"), "private");
  const read = [];
  for (const entry of walk(root, "workspaces", () => {})) {
    if (Array.isArray(entry)) read.push(entry[0].toString());
    if (entry.path !== "workspaces/work") continue;
    fs.renameSync(join(root, "work"), join(root, "moved"));
    fs.symlinkSync(outside, join(root, "work"));
  }
  expect(read).toEqual(["own"]);
});

test("a damaged, cut-off or foreign file restores nothing", async () => {
  const { storage } = await withWorkingFiles();
  const sound = fs.readFileSync((await backupOf(storage)).file);
  const flipped = (at) => Buffer.from(sound).fill(sound[at] ^ 1, at, at + 1);
  const firstBlockEnd = 18 + 4 + sound.readUInt32BE(18) + 32;
  const [before, path] = [await stateOf(storage), join(tempDir(), "bad.backup")];
  for (const [bytes, cause] of [
    [flipped(100), "does not match its checksum"],
    [flipped(sound.length - 1), "does not match its checksum"],
    [flipped(18), "is damaged"],
    [Buffer.concat([sound.subarray(0, 18), sound.subarray(firstBlockEnd)]), "does not match its checksum"],
    ...[18, firstBlockEnd, sound.length - 36, sound.length - 1].map((end) => [sound.subarray(0, end), "cut off"]),
    [Buffer.concat([sound, Buffer.from("\n")]), "something follows its end"],
    [Buffer.from(sound.toString("latin1").replaceAll("\n", "\r\n"), "latin1"), "saved as text"],
    [Buffer.from("MOLECULE BACKUP 2\n"), "newer Molecule"],
    ...[0, 9].map((level) => [Bun.gzipSync(sound, { level }), "unpack it first"]),
    [Buffer.from(""), "is not a backup"],
    [Buffer.from("SQLite format 3\0"), "is not a backup"],
  ]) {
    fs.writeFileSync(path, bytes);
    await expect(restoreTo(storage, path, { force: true })).rejects.toThrow(cause);
  }
  expect(await stateOf(storage)).toEqual(before);
});

test("a path that leaves its folder, or goes through a link, restores nothing", async () => {
  const { storage } = await withWorkingFiles();
  const { file } = await backupOf(storage);
  const [before, outside] = [await stateOf(storage), tempDir()];
  const item = (path, kind = "file") => ({ kind, path, mode: 0o700, modified: 0 });
  for (const added of [
    [item("workspaces/../../escaped")],
    [item("workspaces/..", "folder"), item("workspaces/../escaped")],
    [item(join(outside, "escaped"))],
    [item("molecule.db")],
    [{ kind: "link", path: "plugins", target: outside }],
    [{ kind: "link", path: "workspaces/out", target: outside }, item("workspaces/out/escaped")],
  ]) {
    const path = await forged(file, (entries) => [...entries, ...added]);
    await expect(restoreTo(storage, path, { force: true })).rejects.toThrow("outside the folders that a backup holds");
  }
  const linkThenFile = [{ kind: "link", path: "workspaces/a", target: join(outside, "a") }, item("workspaces/a")];
  const twice = await forged(file, (entries) => [...entries, ...linkThenFile]);
  await expect(restoreTo(storage, twice, { force: true })).rejects.toThrow("EEXIST");
  expect([await stateOf(storage), fs.readdirSync(outside)]).toEqual([before, []]);
});

test("a restore that fails late, or is interrupted, leaves the old data as it was", async () => {
  const { storage, folder } = await withWorkingFiles();
  const { file } = await backupOf(storage);
  fs.writeFileSync(join(folder, "newer"), "since the backup");
  const before = await stateOf(storage);
  const orphans = await forged(file, (entries) =>
    entries.toSpliced(entries.findIndex(({ name }) => name === "workspaces") + 1, 1),
  );
  await expect(restoreTo(storage, orphans, { force: true })).rejects.toThrow(/refer to nothing|foreign key/);
  function progress(stage) {
    if (stage === "Restoring") throw new Error("interrupted");
  }
  await expect(restoreTo(storage, file, { force: true, progress })).rejects.toThrow("interrupted");
  expect(await stateOf(storage)).toEqual(before);
});

test("a backup replaces only another backup, and only once it is whole", async () => {
  const { storage, folder } = await withWorkingFiles();
  const [installation, shelf] = [readInstallation(storage), tempDir()];
  const { file } = await backUp(installation, join(shelf, "a.backup"));
  const first = fs.readFileSync(file);
  function progress() {
    throw new Error("interrupted");
  }
  await expect(backUp(installation, file, { progress })).rejects.toThrow("interrupted");
  expect([fs.readdirSync(shelf), fs.readFileSync(file).equals(first)]).toEqual([["a.backup"], true]);
  await backUp(installation, file);
  expect(fs.readFileSync(file).equals(first)).toBe(false);

  await expect(backUp(installation, installation.dataDir.encryptionKey)).rejects.toThrow("exists and is no backup");
  await expect(backUp(installation, shelf)).rejects.toThrow("is not a file");
  await expect(backUp(installation, join(shelf, "absent", "a"))).rejects.toThrow("there is no folder");
  await expect(backUp(installation, join(folder, "a"))).rejects.toThrow("itself part of a backup");
  await expect(backupOf(await emptyStorage())).rejects.toThrow("there is no server's database");
});
