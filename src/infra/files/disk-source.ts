import { existsSync, readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { badRequest, errorCode } from "../errors.ts";
import { checkSourceSize, type FileSource, isClutter } from "./source.ts";

const ABSENT = ["ENOENT", "ENOTDIR"];
const CAUSES: Record<string, string> = { EACCES: "permission denied", ELOOP: "its links form a loop" };

export interface DiskSource extends FileSource {
  /** The files that have been read, which is all that a server elsewhere needs of the folder. */
  used: ReadonlyMap<string, Uint8Array>;
}

/** The names of the folders in one of the operator's folders, which need not exist. Sorted, without hidden ones. */
export function foldersIn(folder: string): string[] {
  const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();
  const names = isFolder(folder) ? readdirSync(folder) : [];
  return names.filter((name) => !name.startsWith(".") && isFolder(join(folder, name))).sort();
}

/** Follows a symbolic link only while it stays inside `folder`. */
export function diskSource(folder: string): DiskSource {
  const root = realpathSync(folder);
  const inside = join(root, sep);
  const used = new Map<string, Uint8Array>();
  /** A path is composed Unicode; its name on disk may not be. */
  const spelling = new Map<string, string>();
  let size = 0;
  let visited = 0;

  function attempt<T>(path: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      const code = errorCode(error);
      if (ABSENT.includes(code)) return undefined;
      throw badRequest(`${path || "the folder"} cannot be read: ${CAUSES[code] ?? code}`);
    }
  }

  function find(path: string): { real: string; stats: Stats } | undefined {
    const resolve = (spelt: string): string | undefined => attempt(path, () => realpathSync(join(root, spelt)));
    const real = resolve(spelling.get(path) ?? path) ?? resolve(path.normalize("NFD"));
    if (real === undefined) return undefined;
    if (!join(real, sep).startsWith(inside)) throw badRequest(`${path} is a link that leads outside the folder`);
    const stats = attempt(path, () => statSync(real));
    return stats && { real, stats };
  }

  function* walk(path: string, above: string[]): Generator<string> {
    checkSourceSize(++visited, size);
    const found = find(path);
    if (found?.stats.isFile() && above.length > 0) yield path;
    if (!found?.stats.isDirectory()) return;
    if (above.includes(found.real)) throw badRequest(`${path} is a link to a folder that contains it`);
    for (const name of attempt(path, () => readdirSync(found.real)) ?? []) {
      if (isClutter(name)) continue;
      const child = posix.join(path, name.normalize("NFC"));
      spelling.set(child, join(found.real, name).slice(inside.length));
      yield* walk(child, [...above, found.real]);
    }
  }

  return {
    used,
    list: (path) => [...walk(path, [])].map((file) => file.slice(path ? path.length + 1 : 0)).sort(),
    read(path) {
      if (used.has(path)) return used.get(path);
      const found = find(path);
      // Reading a pipe or a device would never end.
      if (!found?.stats.isFile()) return undefined;
      size += found.stats.size;
      checkSourceSize(used.size + 1, size);
      const bytes = attempt(path, () => readFileSync(found.real));
      if (bytes) used.set(path, bytes);
      return bytes;
    },
  };
}
