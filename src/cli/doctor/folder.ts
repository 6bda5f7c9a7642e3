import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { readValue } from "../../infra/data-dir.ts";
import { parseKey } from "../../infra/vault.ts";
import { GIB, MIB } from "../../protocol/sizes.ts";
import { shellWord } from "../format.ts";
import { type Finding, fault, ok, type Subject, warning } from "./finding.ts";

const STRONG_TOKEN_LENGTH = 16;

export function checkDataFolder({ settings: { dataDir } }: Subject): Finding[] {
  const { root, database, lock } = dataDir;
  const problem = folderProblem(root, "choose another with --data-dir");
  if (problem?.status === "fault") return [problem];
  if (!existsSync(root)) return [problem ?? ok(`${root} is made at the first start`)];
  const closed = [database, lock].find((path) => existsSync(path) && !mayUse(path, constants.R_OK | constants.W_OK));
  if (closed) return [fault(`this user may not write ${closed}`, takeOver(root))];
  const found = [problem, exposure(root, "700")].filter((finding) => finding !== undefined);
  return found.length > 0 ? found : [ok(`${root}, with ${(freeBytes(root) / GIB).toFixed(1)} GiB free`)];
}

/** Of a folder to write in, or of the one in which it would be made. */
export function folderProblem(folder: string, elsewhere: string): Finding | undefined {
  let nearest = folder;
  while (!existsSync(nearest)) nearest = dirname(nearest);
  if (!statSync(nearest).isDirectory()) return fault(`${nearest} is a file, not a folder`, elsewhere);
  if (!mayUse(nearest, constants.W_OK | constants.X_OK)) {
    return fault(`this user may not write in ${nearest}`, `run as the server's user, or ${elsewhere}`);
  }
  const free = freeBytes(nearest);
  const judge = free < 64 * MIB ? fault : warning;
  if (free >= GIB) return undefined;
  return judge(`the disk of ${folder} has ${Math.floor(free / MIB)} MiB free`, "free some space on it");
}

/** Null if there is none yet, and undefined if its file is damaged. */
export function encryptionKeyOf({ settings }: Subject): Buffer | null | undefined {
  if (settings.encryptionKey) return settings.encryptionKey;
  const saved = savedIn(settings.dataDir.encryptionKey);
  return saved === null ? null : parseKey(saved);
}

export function checkKeyFiles(subject: Subject): Finding[] {
  const { dataDir, adminToken } = subject.settings;
  const found = [dataDir.encryptionKey, dataDir.adminToken].flatMap((path) => exposure(path, "600") ?? []);
  if (encryptionKeyOf(subject) === undefined) {
    found.push(fault(`${dataDir.encryptionKey} is damaged`, "restore it from a backup, or set SECRETS_ENCRYPTION_KEY"));
  }
  const token = adminToken ?? savedIn(dataDir.adminToken);
  if (token && token.length < STRONG_TOKEN_LENGTH) {
    found.push(warning("the admin token is short enough to guess", "set ADMIN_TOKEN to 32 random characters"));
  }
  return found;
}

/** A folder that cannot be entered is the data folder's fault, and not one of each file in it. */
export function savedIn(path: string): string | null {
  return existsSync(path) ? readValue(path) : null;
}

function exposure(path: string, mode: string): Finding | undefined {
  if (!existsSync(path) || (statSync(path).mode & 0o077) === 0) return undefined;
  return warning(`${path} is open to other users`, `run \`chmod ${mode} ${shellWord(path)}\``);
}

function takeOver(root: string): string {
  return `run as the server's user, or give it the folder with \`chown -R USER ${shellWord(root)}\``;
}

function freeBytes(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}

function mayUse(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}
