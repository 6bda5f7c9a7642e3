import * as fs from "node:fs";
import { join } from "node:path";
import type { FileSource, RequestResult } from "../../protocol/link.ts";
import { CHUNK_BYTES } from "../../protocol/wire.ts";
import { notFound } from "../errors.ts";
import { requireFile } from "./confined.ts";
import { type Child, listTree } from "./listing.ts";
import { pinTo } from "./pinned.ts";

/** Serves folders of this machine under the names of their roots. A root that is not among them is empty. */
export function diskFiles(folders: Record<string, string>): FileSource {
  const roots = new Map(
    Object.entries(folders).map(([root, dir]) => [root, { at: pinTo(dir, root), list: listerOf(dir, root) }]),
  );
  return {
    async list_files({ root, path, depth }) {
      const folder = roots.get(root);
      if (!folder?.at(path, isPresentFolder)) return [];
      return listTree(depth, (below) => (below ? readable(folder.list, join(path, below)) : folder.list(path)));
    },

    async read_file({ root, path, offset }) {
      const folder = roots.get(root);
      if (!folder) throw notFound("file not found");
      return folder.at(path, (real) => readChunk(real, offset));
    },
  };
}

type Lister = (path: string) => Child[];

/** Lists a folder in `dir`. A link is listed as a file, and so is never walked into. */
export function listerOf(dir: string, shown: string): Lister {
  const at = pinTo(dir, shown, { only: "folders" });
  return (path) =>
    at(path, (real) =>
      fs.readdirSync(real).flatMap((name) => {
        const stats = fs.lstatSync(join(real, name), { throwIfNoEntry: false });
        return stats ? [{ name, size: stats.isDirectory() ? null : stats.size }] : [];
      }),
    );
}

function isPresentFolder(real: string): boolean {
  const stats = fs.lstatSync(real, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) throw new Error("is not a folder");
  return stats !== undefined;
}

/** One closed folder must not hide the rest of a tree. Listing it by itself gives the cause. */
function readable(list: Lister, path: string): Child[] {
  try {
    return list(path);
  } catch {
    return [];
  }
}

function readChunk(real: string, offset: number): RequestResult<"read_file"> {
  // A link or a pipe may have taken the file's place since its path was checked.
  const file = fs.openSync(real, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
  try {
    const stats = fs.fstatSync(file);
    requireFile(stats);
    const chunk = Buffer.alloc(Math.max(0, Math.min(CHUNK_BYTES, stats.size - offset)));
    const length = fs.readSync(file, chunk, 0, chunk.length, offset);
    return { size: stats.size, identity: `${stats.dev}:${stats.ino}`, data: chunk.toString("base64", 0, length) };
  } finally {
    fs.closeSync(file);
  }
}
