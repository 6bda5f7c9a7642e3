import { setPriority } from "node:os";
import { UsageError } from "../infra/errors.ts";
import type { Progress, Summary } from "../platform/backup/contents.ts";
import { type Installation, readInstallation } from "../platform/backup/places.ts";
import { messageOf } from "../protocol/values.ts";
import { diskFault } from "./disk-fault.ts";
import { environmentWith } from "./flags.ts";
import { counted, showProgress } from "./format.ts";
import { noteWrapped, oneLine, print, printJson } from "./output.ts";
import { endOfInput } from "./supervised.ts";

const ENGINES: Record<string, string> = { sqlite: "SQLite", postgres: "Postgres" };
const LOW_PRIORITY = 10;

interface Options {
  dataDir?: string;
  json?: boolean;
  /** Started by a server's schedule, which holds the other end of standard input. */
  supervised?: boolean;
}

export async function backup(file: string, options: Options & { keys: boolean; volumes: boolean }): Promise<void> {
  if (file === "-") throw new UsageError("name a file: a backup is not written to standard output");
  const { backUp } = await import("../platform/backup/backup.ts");
  const summary = await run(options, "no backup was written", (installation, progress) =>
    backUp(installation, file, { keys: options.keys, volumes: options.volumes, progress }),
  );
  if (options.json) return printJson(summary);
  print(`Wrote ${oneLine(summary.file)} (${megabytes(summary.bytes)}): ${describe(summary)}.`);
  for (const line of summary.notes) noteWrapped(oneLine(line));
}

export async function restore(file: string, options: Options & { dryRun?: boolean; force?: boolean }): Promise<void> {
  if (file === "-") throw new UsageError("name a file: a backup is read twice, and so not from standard input");
  const { restore } = await import("../platform/backup/restore.ts");
  const result = await run(options, "nothing was restored", (installation, progress) =>
    restore(installation, file, { ...options, progress }),
  );
  if (options.json) return printJson(result);
  const { dry_run, into, replaces, kept, notes } = result;
  const made = oneLine(`made ${result.created_at} by Molecule ${result.version}`);
  print(
    `${dry_run ? "The backup is sound. It would restore" : "Restored"} into ${ENGINES[into]}: ${describe(result)}, ${made}.`,
  );
  if (dry_run && replaces.length > 0) print(oneLine(`With --force, that would replace: ${replaces.join(", ")}`));
  for (const line of [...kept.map((folder) => `The files that it replaced are in ${folder}`), ...notes]) {
    noteWrapped(oneLine(line));
  }
}

/** A signal stops `work` at its next step, so that it clears up after itself. */
async function run<Result>(
  { dataDir, supervised }: Options,
  outcome: string,
  work: (installation: Installation, progress: Progress) => Promise<Result>,
): Promise<Result> {
  const installation = readInstallation(environmentWith({ dataDir }));
  const stopper = new AbortController();
  const stop = (): void => stopper.abort(new Error("it was interrupted"));
  process.once("SIGINT", stop).once("SIGTERM", stop).once("SIGHUP", stop);
  if (supervised) {
    void endOfInput().then(stop);
    // Fails where the server's own priority is lower already.
    await Promise.try(() => setPriority(LOW_PRIORITY)).catch(() => {});
  }
  try {
    return await work(installation, (stage, bytes) => {
      stopper.signal.throwIfAborted();
      showProgress(`${stage}… ${megabytes(bytes)}`);
    });
  } catch (error) {
    throw new Error(`${outcome}: ${diskFault(error) ?? causeOf(error)}`);
  } finally {
    showProgress("");
  }
}

function causeOf(error: unknown): string {
  const { code, syscall, path } = error as NodeJS.ErrnoException;
  if (code === "EACCES") return `this user may not use ${path?.replace(/\.\d+\.partial$/, "")}`;
  return code === "EEXIST" && syscall === "mkdir" ? `${path} is in the way of a folder` : messageOf(error);
}

function describe({ tables, files, keys }: Summary): string {
  const counts = Object.values(tables);
  const rows = counts.reduce((sum, count) => sum + count, 0);
  return `${counted(rows, "row")} in ${counted(counts.length, "table")}, ${counted(files, "file")} and ${counted(keys.length, "key")}`;
}

function megabytes(bytes: number): string {
  return `${Math.max(0.1, bytes / 1e6).toFixed(1)} MB`;
}
