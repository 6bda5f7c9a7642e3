import * as fs from "node:fs";
import { join } from "node:path";
import type { FileSource, RequestResult } from "../../protocol/link.ts";
import { CHUNK_BYTES } from "../../protocol/wire.ts";
import { notFound } from "../errors.ts";
import { type Confined, requireFile } from "./confined.ts";
import { type Child, listTree } from "./listing.ts";
import { pinTo } from "./pinned.ts";

/** Serves folders of this machine under the names of their roots. A root that is not among them is empty. */
export function diskFiles(folders: Record<string, string>): FileSource {
  const roots = new Map<string, Confined>(Object.entries(folders).map(([root, dir]) => [root, pinTo(dir, root)]));
  return {
    list_files: async ({ root, path, depth }) =>
      roots.get(root)?.(path, (real) => {
        if (!fs.existsSync(real)) return [];
        if (!fs.statSync(real).isDirectory()) throw new Error("is not a folder");
        return listTree(depth, (below) => (below ? readableChildren(join(real, below)) : childrenOf(real)));
      }) ?? [],

    async read_file({ root, path, offset }) {
      const at = roots.get(root);
      if (!at) throw notFound("file not found");
      return at(path, (real) => readChunk(real, offset));
    },
  };
}

/** A link is listed as a file, and so is never walked into. */
export function childrenOf(real: string): Child[] {
  return fs.readdirSync(real).flatMap((name) => {
    const stats = fs.lstatSync(join(real, name), { throwIfNoEntry: false });
    return stats ? [{ name, size: stats.isDirectory() ? null : stats.size }] : [];
  });
}

/** One closed folder must not hide the rest of a tree. Listing it by itself gives the cause. */
function readableChildren(real: string): Child[] {
  try {
    return childrenOf(real);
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
