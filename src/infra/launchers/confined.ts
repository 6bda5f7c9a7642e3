import * as fs from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { messageOf } from "../../protocol/values.ts";
import { errorCode, Refusal } from "../errors.ts";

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

/** Runs `act` on the real path behind a relative one. Throws a `Refusal` that names no path of the host. */
export type Confined = <Result>(path: string, act: (real: string) => Result) => Result;

/** Access to `dir` that no path or link can leave. `shown` is the name under which people know the folder. */
export function confineTo(dir: string, shown: string): Confined {
  return (path, act) => {
    let real = dir;
    try {
      const root = realPath(dir);
      real = realPath(join(root, path));
      if (!join(real, sep).startsWith(join(root, sep))) throw new Error(`is a link that leads out of ${shown}`);
      return act(real);
    } catch (error) {
      if (error instanceof Refusal) throw error;
      const status = ["ENOENT", "ENOTDIR"].includes(errorCode(error)) ? 404 : 400;
      throw new Refusal(status, `${join(shown, path)} ${causeOf(error, real)}`);
    }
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

export function requireFile(stats: fs.Stats): void {
  // Reading a pipe or a device could block for ever.
  if (!stats.isFile()) throw new Error(stats.isDirectory() ? "is a folder" : "is not an ordinary file");
}

/** The end of a sentence whose subject is the file. */
export function causeOf(error: unknown, path: string): string {
  const code = errorCode(error);
  if (code === "") return messageOf(error);
  if (code !== "EACCES" && code !== "EPERM") return CAUSES[code] ?? `cannot be used (${code})`;
  let existing = path;
  while (!fs.existsSync(existing)) existing = dirname(existing);
  return `is closed to this agent, which runs as uid ${process.getuid?.()}; its owner is uid ${fs.statSync(existing).uid}`;
}
