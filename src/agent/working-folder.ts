import * as fs from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { badRequest, errorCode } from "../infra/errors.ts";

export const MAX_FILE_BYTES = 5 * 2 ** 20;

export interface Entry {
  name: string;
  /** Null for a folder. */
  size: number | null;
}

/** Paths are relative, in normal form, and empty for the folder itself. Errors never name a path of the host. */
export interface WorkingFolder {
  has(path: string): boolean;
  read(path: string): Uint8Array;
  /** All or nothing; creates the folders on the way. */
  write(path: string, content: string): void;
  list(path: string): Entry[];
}

const CAUSES: Record<string, string> = {
  ENOENT: "does not exist",
  EISDIR: "is a folder",
  ENOTDIR: "has a file where a folder is needed",
  EEXIST: "has a file where a folder is needed",
  ELOOP: "is a loop of links",
  ENAMETOOLONG: "has too long a name",
  EROFS: "is on a read-only disk",
  ENOSPC: "cannot be written: the disk is full",
};

export function openWorkingFolder(dir: string): WorkingFolder {
  let root: string;
  try {
    fs.mkdirSync(dir, { recursive: true, mode: 0o700 });
    root = fs.realpathSync(dir);
  } catch (error) {
    throw badRequest(`the working folder ${dir} ${causeOf(error, dir)}; name another with --dir`);
  }

  function at<Result>(path: string, act: (real: string) => Result): Result {
    let real = root;
    try {
      real = realPath(join(root, path));
      if (!join(real, sep).startsWith(join(root, sep))) throw new Error("is a link that leads out of /workspace");
      return act(real);
    } catch (error) {
      throw new Error(`${join("/workspace", path)} ${causeOf(error, real)}`);
    }
  }

  return {
    has: (path) => at(path, fs.existsSync),
    read: (path) => at(path, readFile),
    write: (path, content) => at(path, (real) => replaceFile(real, content)),
    list: (path) =>
      at(path, (real) =>
        fs.readdirSync(real).map((name) => {
          const stats = fs.lstatSync(join(real, name));
          return { name, size: stats.isDirectory() ? null : stats.size };
        }),
      ),
  };
}

/** Follows every link in the part of the path that exists. */
function realPath(path: string): string {
  try {
    return fs.realpathSync(path);
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
    if (fs.lstatSync(path, { throwIfNoEntry: false })) throw new Error("is a link that leads nowhere");
    return join(realPath(dirname(path)), basename(path));
  }
}

function requireFile(stats: fs.Stats): void {
  // Opening a pipe or a device could block for ever.
  if (!stats.isFile()) throw new Error(stats.isDirectory() ? "is a folder" : "is not an ordinary file");
}

function readFile(real: string): Uint8Array {
  const stats = fs.statSync(real);
  requireFile(stats);
  if (stats.size > MAX_FILE_BYTES) throw new Error(`is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`);
  return fs.readFileSync(real);
}

function replaceFile(real: string, content: string): void {
  const old = fs.statSync(real, { throwIfNoEntry: false });
  if (old) requireFile(old);
  fs.mkdirSync(dirname(real), { recursive: true });
  const draft = join(dirname(real), `.draft-${crypto.randomUUID()}`);
  try {
    fs.writeFileSync(draft, content, { flag: "wx", mode: old?.mode });
    fs.renameSync(draft, real);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

function causeOf(error: unknown, path: string): string {
  const code = errorCode(error);
  if (code === "") return (error as Error).message;
  if (code !== "EACCES" && code !== "EPERM") return CAUSES[code] ?? `cannot be used (${code})`;
  let existing = path;
  while (!fs.existsSync(existing)) existing = dirname(existing);
  return `is closed to this agent, which runs as uid ${process.getuid?.()}; its owner is uid ${fs.statSync(existing).uid}`;
}
