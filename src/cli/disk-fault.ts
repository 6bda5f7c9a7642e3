import { errorCode } from "../infra/errors.ts";

const FAULTS: Record<string, string> = {
  ENOSPC: "the disk is full",
  SQLITE_FULL: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EROFS: "the disk is read-only",
  SQLITE_CORRUPT: "the database is damaged",
  SQLITE_NOTADB: "the database is damaged",
};

const PATH_FAULTS: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "this user may not use it",
  EPERM: "this user may not use it",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of its path is a file",
  EEXIST: "a file is in the way of a folder",
};

/** In words that need no path. Undefined for an error of another kind. */
export function diskFault(error: unknown): string | undefined {
  return FAULTS[errorCode(error)];
}

/** As `diskFault`, for a sentence that has named the path. */
export function pathFault(error: unknown): string | undefined {
  return PATH_FAULTS[errorCode(error)] ?? diskFault(error);
}
