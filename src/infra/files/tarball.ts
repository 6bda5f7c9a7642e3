import { posix } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import { badRequest, tooLarge } from "../errors.ts";
import { safeRelativePath } from "../paths.ts";
import { orRefusal } from "./fault.ts";
import { checkTree, resolveInside } from "./source.ts";

const MAX_ENTRIES = 20_000;
const MAX_LINK_HOPS = 8;
/** An entry's header, its padding and a long name. */
const ENTRY_OVERHEAD = 2 * KIB;

type Files = Map<string, Uint8Array>;

/**
 * The files below the one top folder of a gzipped tar. Nothing touches the disk, and a link becomes a copy of what it
 * names. Throws a `Refusal` for content that is not allowed, and anything else for a broken stream.
 */
export async function readTarball(stream: AsyncIterable<Uint8Array>, maxBytes: number): Promise<Files> {
  const { parseTar } = await import("@remix-run/tar-parser");
  const refusal = (): Error => tooLarge(`it is larger than ${describeSize(maxBytes)} or ${MAX_ENTRIES} files`);
  const tar = await inflate(stream, maxBytes + MAX_ENTRIES * ENTRY_OVERHEAD, refusal);
  const used = { entries: 0, bytes: 0 };
  function count(size: number): void {
    used.bytes += size;
    if (++used.entries > MAX_ENTRIES || used.bytes > maxBytes) throw refusal();
  }

  const files: Files = new Map();
  const links = new Map<string, string>();
  let top: string | undefined;
  await parseTar(tar, (entry) => {
    const { type, linkname, size } = entry.header;
    const [first, ...rest] = safeRelativePath(entry.name.normalize("NFC")).split("/");
    const path = rest.join("/");
    top ??= first;
    count(size);
    if (first !== top || (!path && type !== "directory")) throw badRequest(`${entry.name} is outside the top folder`);
    if (type === "file") return entry.bytes().then((bytes) => void files.set(path, bytes));
    if (type === "symlink") links.set(path, targetOf(path, linkname ?? ""));
    else if (type !== "directory") throw badRequest(`${path} is neither a file, a folder nor a symbolic link`);
    return undefined;
  });

  // A link may lead to another, or to a folder that holds one, so each round copies what the last one made.
  for (let hops = 0, before = -1; files.size > before; hops++) {
    if (hops > MAX_LINK_HOPS) throw badRequest(`its links form a loop, or a chain of more than ${MAX_LINK_HOPS}`);
    before = files.size;
    for (const [path, bytes] of copiesFor(links, new Map(files))) {
      count(bytes.length);
      files.set(path, bytes);
    }
  }
  checkTree(files);
  return files;
}

async function inflate(stream: AsyncIterable<Uint8Array>, limit: number, refusal: () => Error): Promise<Uint8Array> {
  async function* limited(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > limit) throw refusal();
      yield chunk;
    }
  }
  const chunks: Uint8Array[] = [];
  await pipeline(limited(stream), createGunzip({ chunkSize: 256 * KIB }), async (inflated) => {
    for await (const chunk of limited(inflated)) chunks.push(chunk);
  });
  return Buffer.concat(chunks);
}

function targetOf(link: string, written: string): string {
  const target = orRefusal(() => resolveInside(posix.dirname(link), written));
  if (typeof target !== "string") throw badRequest(`${link} is a link that leads outside the folder`);
  if (target === "" || link.startsWith(`${target}/`))
    throw badRequest(`${link} is a link to a folder that contains it`);
  return target;
}

function* copiesFor(links: Map<string, string>, files: Files): Generator<[string, Uint8Array]> {
  const linksTo = Map.groupBy(links.keys(), (link) => links.get(link));
  for (const [path, bytes] of files) {
    for (let target = path; target !== "."; target = posix.dirname(target)) {
      for (const link of linksTo.get(target) ?? []) {
        const copy = safeRelativePath(link + path.slice(target.length));
        if (!files.has(copy)) yield [copy, bytes];
      }
    }
  }
}
