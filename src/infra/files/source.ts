import { posix } from "node:path";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import { truncate } from "../../protocol/values.ts";
import { badRequest, tooLarge } from "../errors.ts";
import { safeRelativePath } from "../paths.ts";
import { isPlainText } from "./text.ts";

export const MAX_SOURCE_BYTES = 128 * MIB;
export const MAX_SOURCE_FILES = 100_000;

/** A folder that someone hands in, on disk or in a request. Paths are as `resolveInside` gives them. */
export interface FileSource {
  /** Undefined when there is no such file. */
  read(path: string): Uint8Array | undefined;
  /** Every file at any depth, relative to `folder` and sorted; `""` is the root. */
  list(folder: string): string[];
}

/** A folder as it travels in JSON. */
export interface PackedFiles {
  files?: Record<string, string>;
  /** In base64. */
  binary_files?: Record<string, string>;
}

const CLUTTER = new Set([".git", "node_modules", "__pycache__", ".DS_Store", "Thumbs.db"]);

/** What tools leave in a folder, and no listing includes. */
export function isClutter(name: string): boolean {
  return CLUTTER.has(name);
}

/** `path` as seen from `folder`. It may climb with `..`, but not out of the root, which is `""`. */
export function resolveInside(folder: string, path: string): string {
  const quoted = JSON.stringify(truncate(path, 200));
  const slashed = path.normalize("NFC").replaceAll("\\", "/");
  if (/^([A-Za-z]:)?\//.test(slashed)) throw badRequest(`the path ${quoted} must be relative`);
  const joined = posix.join(folder, slashed).replace(/\/$/, "");
  if (/^\.\.(\/|$)/.test(joined)) throw badRequest(`the path ${quoted} leads outside the folder`);
  return joined === "." ? "" : safeRelativePath(joined);
}

export function checkSourceSize(files: number, bytes: number): void {
  if (files > MAX_SOURCE_FILES || bytes > MAX_SOURCE_BYTES) {
    throw tooLarge(`a folder may bring ${MAX_SOURCE_FILES} files and ${describeSize(MAX_SOURCE_BYTES)} at most`);
  }
}

/** A map can hold `a` beside `a/b`, but a disk cannot. */
export function checkTree(files: ReadonlyMap<string, unknown>): void {
  for (const path of files.keys()) {
    for (let above = posix.dirname(path); above !== "."; above = posix.dirname(above)) {
      if (files.has(above)) throw badRequest(`${above} cannot be both a file and the folder of ${path}`);
    }
  }
}

export function packFiles(contents: ReadonlyMap<string, Uint8Array>): PackedFiles {
  const texts: [string, string][] = [];
  const binaries: [string, string][] = [];
  for (const [path, bytes] of contents) {
    if (isPlainText(bytes)) texts.push([path, Buffer.from(bytes).toString()]);
    else binaries.push([path, bytes.toBase64()]);
  }
  return { files: Object.fromEntries(texts), binary_files: Object.fromEntries(binaries) };
}

export function packedSource({ files = {}, binary_files = {} }: PackedFiles): FileSource {
  const contents = new Map<string, Uint8Array>();
  let size = 0;
  function add(path: string, bytes: Uint8Array): void {
    const normal = safeRelativePath(path.normalize("NFC"));
    if (contents.has(normal)) throw badRequest(`the file ${normal} is given twice`);
    size += bytes.length;
    checkSourceSize(contents.set(normal, bytes).size, size);
  }
  for (const [path, text] of Object.entries(files)) add(path, Buffer.from(text));
  for (const [path, data] of Object.entries(binary_files)) add(path, fromBase64(data, path));
  checkTree(contents);
  const paths = [...contents.keys()].filter((path) => !path.split("/").some(isClutter)).sort();

  return {
    read: (path) => contents.get(path),
    list(folder) {
      if (folder === "") return paths;
      // "0" is the character after "/".
      const below = paths.slice(firstAtLeast(paths, `${folder}/`), firstAtLeast(paths, `${folder}0`));
      return below.map((path) => path.slice(folder.length + 1));
    },
  };
}

function fromBase64(data: string, path: string): Uint8Array {
  try {
    return Uint8Array.fromBase64(data);
  } catch {
    throw badRequest(`the file ${JSON.stringify(truncate(path, 200))} in binary_files is not base64`);
  }
}

function firstAtLeast(sorted: string[], wanted: string): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((sorted[middle] ?? "") < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
