import { expect, test } from "bun:test";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { alone } from "../src/infra/cluster.ts";
import { createLoops } from "../src/infra/loops.ts";
import { createBackupSchedule } from "../src/platform/backup/schedule.ts";
import { restoreTo } from "./support/backups.ts";
import { afterTest, tempDir } from "./support/cleanup.ts";
import { startPlatform } from "./support/platform.ts";

const DAY_MS = 86_400_000;
const DAILY = { MOLECULE_BACKUP_CRON: "0 3 * * *" };

async function after(server, ms) {
  await server.app.loops.tick("backups");
  server.clock.advance(ms);
  await server.app.loops.tick("backups");
  return (await server.admin.get("/admin/liveness")).body.backups;
}

test("a missed backup is made up for, and only the newest are kept", async () => {
  const folder = tempDir();
  const [oldest, old] = ["molecule-20200101T030000Z.backup", "molecule-20200102T030000Z.backup"];
  for (const name of [oldest, old, `${old}.1.partial`, "by-hand.backup"]) writeFileSync(join(folder, name), "");
  const server = await startPlatform({ ...DAILY, MOLECULE_BACKUP_KEEP: "2", MOLECULE_BACKUP_DIR: folder });
  const status = await after(server, 0);
  const names = readdirSync(folder).sort();
  expect(names).toEqual(["by-hand.backup", old, expect.stringMatching(/^molecule-\d{8}T\d{6}Z\.backup$/)]);
  expect(status.last_error).toBeNull();
  expect(Date.parse(status.next_run_at)).toBeGreaterThan(server.clock.now());
  expect((await restoreTo(server.storage, join(folder, names[2]), { dryRun: true })).keys).toEqual(["encryption-key"]);
});

test("a failed backup shows in the log and the status, and is tried again", async () => {
  const server = await startPlatform(DAILY);
  const folder = join(server.storage.MOLECULE_DATA_DIR, "backups");
  expect(await after(server, 0)).toMatchObject({ folder, last_success_at: null, last_error: null });
  writeFileSync(folder, "in the way");
  expect(await after(server, DAY_MS)).toMatchObject({
    last_success_at: null,
    last_error: expect.stringContaining(folder),
  });
  expect(server.logs.join("")).toContain("the scheduled backup failed");
  rmSync(folder);
  expect(await after(server, 15 * 60_000)).toMatchObject({ last_success_at: expect.any(String), last_error: null });
  expect(readdirSync(folder)).toHaveLength(1);
});

test("a server writes backups only while it leads", async () => {
  const { app, clock, storage } = await startPlatform();
  const [loops, folder] = [createLoops(app), tempDir()];
  createBackupSchedule({ ...app, loops, env: { ...storage, ...DAILY, MOLECULE_BACKUP_DIR: folder } });
  let leads = true;
  loops.start({ ...alone, leads: () => leads });
  afterTest(loops.stop);
  await loops.tick("backups");
  clock.advance(DAY_MS);
  for (leads of [false, true]) {
    await loops.tick("backups");
    expect(readdirSync(folder)).toHaveLength(leads ? 1 : 0);
  }
});

test.each([
  ["MOLECULE_BACKUP_CRON", "daily"],
  ["MOLECULE_BACKUP_CRON", "0 3 30 2 *"],
  ["MOLECULE_BACKUP_KEEP", "0"],
])("%s=%s stops the start", async (name, value) => {
  await expect(startPlatform({ [name]: value })).rejects.toThrow(`${name} must be`);
});
