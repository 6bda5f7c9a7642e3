import type { RequestResult } from "../../protocol/link.ts";
import { MAX_LISTED_FILES } from "../../protocol/wire.ts";
import { tooLarge } from "../errors.ts";

const UNLISTED = new Set([".git", "node_modules", "__pycache__", ".DS_Store"]);

export type Listing = RequestResult<"list_files">;

export interface Child {
  name: string;
  /** Null for a folder. */
  size: number | null;
}

/** A tree down to `depth`, each folder before its content. `childrenOf` gets a path relative to the top. */
export function listTree(depth: number, childrenOf: (path: string) => Child[]): Listing {
  const listing: Listing = [];
  function visit(folder: string, level: number): void {
    for (const { name, size } of childrenOf(folder).sort((a, b) => (a.name < b.name ? -1 : 1))) {
      if (UNLISTED.has(name)) continue;
      const path = folder ? `${folder}/${name}` : name;
      if (listing.push({ path, size: size ?? 0, dir: size === null }) > MAX_LISTED_FILES) {
        throw tooLarge(`there are more than ${MAX_LISTED_FILES} files; list a folder further down, or to less depth`);
      }
      if (size === null && level < depth) visit(path, level + 1);
    }
  }
  visit("", 1);
  return listing;
}

/** What is directly inside `folder`, in a tree that is given as the sizes of its files by path. */
export function childrenAmong(sizes: Iterable<[string, number]>, folder: string): Child[] {
  const prefix = folder && `${folder}/`;
  const children = new Map<string, Child>();
  for (const [file, size] of sizes) {
    if (!file.startsWith(prefix)) continue;
    const [name = "", ...deeper] = file.slice(prefix.length).split("/");
    children.set(name, { name, size: deeper.length > 0 ? null : size });
  }
  return [...children.values()];
}
