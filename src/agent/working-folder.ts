import * as fs from "node:fs";
import { badRequest } from "../infra/errors.ts";
import { replaceFile } from "../infra/files/replace-file.ts";
import { causeOf, requireFile } from "../infra/launchers/confined.ts";
import { listerOf } from "../infra/launchers/disk-files.ts";
import type { Child } from "../infra/launchers/listing.ts";
import { pinTo } from "../infra/launchers/pinned.ts";
import { describeSize, MIB } from "../protocol/sizes.ts";

export const MAX_FILE_BYTES = 5 * MIB;

/** Paths are relative, in normal form, and empty for the folder itself. Errors never name a path of the host. */
export interface WorkingFolder {
  has(path: string): boolean;
  read(path: string, limit?: number): Uint8Array;
  /** All or nothing, and on disk when it returns; creates the folders on the way. */
  write(path: string, content: string | Uint8Array): void;
  list(path: string): Child[];
}

export function openWorkingFolder(dir: string): WorkingFolder {
  try {
    fs.mkdirSync(dir, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw badRequest(`the working folder ${dir} ${causeOf(error, dir)}; name another with --dir`);
  }
  const at = pinTo(dir, "/workspace");
  return {
    has: (path) => at(path, fs.existsSync),
    read: (path, limit = MAX_FILE_BYTES) => at(path, (real) => readFile(real, limit)),
    write(path, content) {
      // Refuses a bad path, under its full name, before any folder is made for it.
      at(path, () => {});
      // One at a time, so that each is made inside a folder that has been checked.
      for (const { index } of path.matchAll(/\//g))
        at(path.slice(0, index), (real) => fs.existsSync(real) || fs.mkdirSync(real));
      at(path, (real) => {
        const old = fs.statSync(real, { throwIfNoEntry: false });
        if (old) requireFile(old);
        replaceFile(real, content, old?.mode);
      });
    },
    list: listerOf(dir, "/workspace"),
  };
}

function readFile(real: string, limit: number): Uint8Array {
  const file = fs.openSync(real, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
  try {
    const stats = fs.fstatSync(file);
    requireFile(stats);
    if (stats.size > limit) throw new Error(`is larger than ${describeSize(limit)}`);
    return fs.readFileSync(file);
  } finally {
    fs.closeSync(file);
  }
}
