import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { errorCode } from "./errors.ts";
import { replaceFile } from "./files/replace-file.ts";

/** What the data folder holds. The local CLI reads `address` and `adminToken`. */
export interface DataDir {
  root: string;
  database: string;
  lock: string;
  address: string;
  adminToken: string;
  encryptionKey: string;
  workspaces: string;
  /** Exists while a restore swaps the files. */
  restoring: string;
}

export function dataDirAt(path: string | undefined): DataDir {
  const root = resolve(path || join(homedir(), ".molecule"));
  return {
    root,
    database: join(root, "molecule.db"),
    lock: join(root, "server.lock"),
    address: join(root, "server-url"),
    adminToken: join(root, "admin-token"),
    encryptionKey: join(root, "encryption-key"),
    workspaces: join(root, "workspaces"),
    restoring: join(root, "restore-unfinished"),
  };
}

export function createDataDir({ root }: DataDir): void {
  mkdirSync(root, { recursive: true, mode: 0o700 });
}

/** The file's trimmed text, or null if it does not exist. */
export function readValue(path: string): string | null {
  try {
    return readFileSync(path, "utf8").trim();
  } catch (error) {
    if (errorCode(error) === "ENOENT") return null;
    throw error;
  }
}

/** Waits until a file's content, or a folder's names, are on disk. */
export function flush(path: string): void {
  const handle = openSync(path, "r");
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}

/** Readable by the owner alone, and either whole or absent after a crash. */
export function writeValue(path: string, value: string): void {
  replaceFile(path, `${value}\n`, 0o600);
}
