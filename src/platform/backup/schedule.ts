import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { timestamp } from "../../infra/clock.ts";
import type { DataDir } from "../../infra/data-dir.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import { selfCommand } from "../../infra/self.ts";
import { messageOf } from "../../protocol/values.ts";
import type { Base } from "../base.ts";
import { nextRun } from "../schedules/cron.ts";
import type { Summary } from "./contents.ts";

const CHECK_MS = 10_000;
const RETRY_MS = 15 * 60_000;
const FINISHED = /^molecule-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z\.backup$/;
const ABANDONED = /^molecule-\d{8}T\d{6}Z\.backup\..*\.partial$/;

export interface BackupStatus {
  folder: string;
  next_run_at: string | null;
  last_success_at: string | null;
  /** Why the last attempt failed; null if it did not. */
  last_error: string | null;
}

export interface BackupSchedule {
  /** Undefined without a schedule. */
  status(): BackupStatus | undefined;
}

type Deps = Pick<Base, "settings" | "clock" | "log" | "loops" | "stopping"> & { env: Environment };

interface BackupSettings {
  /** When the next backup is due after that time. Null without a schedule. */
  dueAfter: ((ms: number) => number) | null;
  keep: number;
  folder: string;
}

export function readBackupSettings(env: Environment, dataDir: DataDir, now: number): BackupSettings {
  const read = environmentReader(env);
  return {
    dueAfter: read.parsed(
      "MOLECULE_BACKUP_CRON",
      "a cron expression of five fields, such as 0 3 * * *",
      (cron_expr) => {
        const after = (ms: number): number =>
          nextRun({ cron_expr, timezone: new Intl.DateTimeFormat().resolvedOptions().timeZone }, ms);
        return after(now) ? after : undefined;
      },
    ),
    keep: read.integer("MOLECULE_BACKUP_KEEP", 1, 10_000) ?? 7,
    folder: resolve(read.text("MOLECULE_BACKUP_DIR") ?? join(dataDir.root, "backups")),
  };
}

export function createBackupSchedule({ settings, clock, log, loops, stopping, env }: Deps): BackupSchedule {
  const { dueAfter, keep, folder } = readBackupSettings(env, settings.dataDir, clock.now());
  if (!dueAfter) return { status: () => undefined };
  const status: BackupStatus = { folder, next_run_at: null, last_success_at: null, last_error: null };
  const named = (pattern: RegExp): string[] =>
    (existsSync(folder) ? readdirSync(folder) : []).filter((name) => pattern.test(name)).sort();

  /** In a process of its own, so that neither its reads nor its memory are the server's. */
  async function write(file: string): Promise<Summary> {
    const child = Bun.spawn([...selfCommand(), "backup", file, "--json", "--supervised"], {
      env: { ...env, MOLECULE_DATA_DIR: settings.dataDir.root },
      stdio: ["pipe", "pipe", "pipe"],
      signal: stopping,
      detached: true,
    });
    const [result, complaint, code] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
    if (code === 0) return JSON.parse(result);
    throw new Error(complaint.replace(/^molecule: /, "").trim() || `it was ended by ${child.signalCode}`);
  }

  async function backUp(): Promise<void> {
    const startedAt = timestamp(clock);
    const name = `molecule-${startedAt.replace(/[-:]|\.\d+/g, "")}.backup`;
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    for (const draft of named(ABANDONED)) rmSync(join(folder, draft), { force: true });
    const { file, bytes, notes } = await write(join(folder, name));
    log.info("wrote a scheduled backup", { file, bytes, notes });
    Object.assign(status, { last_success_at: startedAt, last_error: null });
    // Only after a success, and never the new one, whatever the clock has done.
    const older = named(FINISHED).filter((other) => other !== name);
    for (const old of older.reverse().slice(keep - 1)) rmSync(join(folder, old), { force: true });
  }

  loops.onLeader("backups", CHECK_MS, async () => {
    let retryAt = Number.POSITIVE_INFINITY;
    try {
      if (!status.next_run_at) {
        // Counted from the newest backup, so that a run missed while the server was down is made up for.
        status.last_success_at = named(FINISHED).at(-1)?.replace(FINISHED, "$1-$2-$3T$4:$5:$6.000Z") ?? null;
        const since = Math.min(Date.parse(status.last_success_at ?? "") || clock.now(), clock.now());
        status.next_run_at = new Date(dueAfter(since)).toISOString();
      }
      if (timestamp(clock) < status.next_run_at) return;
      await backUp();
    } catch (error) {
      if (stopping.aborted) return;
      status.last_error = messageOf(error);
      retryAt = clock.now() + RETRY_MS;
      log.error("the scheduled backup failed and will be tried again", { cause: status.last_error });
    }
    status.next_run_at = new Date(Math.min(dueAfter(clock.now()), retryAt)).toISOString();
  });

  return { status: () => status };
}
