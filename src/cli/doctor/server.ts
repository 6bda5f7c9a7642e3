import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { hasListener } from "../../platform/backup/places.ts";
import { type BackupStatus, readBackupSettings } from "../../platform/backup/schedule.ts";
import { messageOf } from "../../protocol/values.ts";
import { ago } from "../format.ts";
import { connect } from "../server.ts";
import { type Finding, fault, faultFrom, ok, PATIENCE_MS, type Subject, skipped, warning } from "./finding.ts";
import { folderProblem, savedIn } from "./folder.ts";

/** A backup that is due may still be being written. */
const GRACE_MS = 3_600_000;

export interface Running {
  finding: Finding;
  /** What only a running server knows. */
  backups?: BackupStatus;
}

export async function examineServer({ settings: { dataDir } }: Subject, hasNoData: boolean): Promise<Running> {
  const url = savedIn(dataDir.address);
  if (!url || !(await hasListener(dataDir))) return { finding: skipped("none is running on this data folder") };
  try {
    const server = connect({ dataDir: dataDir.root });
    await server.get("/ready", PATIENCE_MS);
    const { backups } = await server.get<Pick<Running, "backups">>("/admin/liveness", PATIENCE_MS);
    const finding = hasNoData
      ? warning("it runs, but on another database than this check sees", "run doctor with the server's variables")
      : ok(`it answers at ${url}`);
    return { finding, backups };
  } catch (error) {
    return { finding: faultFrom(messageOf(error), "see the server's log") };
  }
}

export function checkBackups({ env, settings }: Subject, { backups }: Pick<Running, "backups">): Finding {
  const { dueAfter, folder: configured } = readBackupSettings(env, settings.dataDir, Date.now());
  if (!dueAfter && !backups) return skipped("none is scheduled; MOLECULE_BACKUP_CRON turns them on");

  const folder = backups?.folder ?? configured;
  const problem = folderProblem(folder, "choose another with MOLECULE_BACKUP_DIR");
  if (problem?.status === "fault") return problem;
  if (backups?.last_error) {
    return fault(`the last one failed: ${backups.last_error}`, "mend that, and try it with `molecule backup FILE`");
  }
  const files = (existsSync(folder) ? readdirSync(folder) : []).filter((name) => /^molecule-.*\.backup$/.test(name));
  const newest = Math.max(0, ...files.map((name) => statSync(join(folder, name)).mtimeMs));
  if (newest === 0) return problem ?? ok(`the first is still to be written to ${folder}`);
  const latest = `the newest in ${folder} was written ${ago(new Date(newest).toISOString())}`;
  if (dueAfter && dueAfter(newest) + GRACE_MS < Date.now()) {
    return fault(`one is overdue: ${latest}`, "start the server with MOLECULE_BACKUP_CRON, and it makes up for it");
  }
  return problem ?? ok(latest);
}
