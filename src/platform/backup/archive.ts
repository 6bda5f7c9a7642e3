import type { FileHandle } from "node:fs/promises";
import { type Static, Type } from "@sinclair/typebox";
import { Value } from "@sinclair/typebox/value";
import { MIB } from "../../protocol/sizes.ts";
import { damaged, readBlocks, type Step, writeBlocks } from "./blocks.ts";
import { isPlace } from "./places.ts";

const BLOCK_BYTES = MIB;

const Manifest = Type.Object({
  kind: Type.Literal("manifest"),
  version: Type.String(),
  created_at: Type.String(),
  engine: Type.String(),
  migrations: Type.Array(Type.String()),
  /** Tells whether an encryption key is this database's. */
  key_check: Type.Union([Type.String(), Type.Null()]),
});

const Table = Type.Object({
  kind: Type.Literal("table"),
  name: Type.String(),
  columns: Type.Array(Type.String(), { minItems: 1 }),
  /** The highest `seq` ever given out, which may be that of a deleted row. */
  last_seq: Type.Integer(),
});

/** Paths and link targets have one character for each byte, since an agent's file names need not be UTF-8. */
const Bytes = Type.String({ pattern: "^[\\x01-\\xff]+$" });
const placed = { path: Bytes, mode: Type.Integer({ minimum: 0, maximum: 0o1777 }), modified: Type.Number() };
const Item = Type.Union([
  Type.Object({ kind: Type.Union([Type.Literal("folder"), Type.Literal("file")]), ...placed }),
  Type.Object({ kind: Type.Literal("link"), path: Bytes, target: Bytes }),
]);
const Heading = Type.Union([Manifest, Table, Item]);

export type Manifest = Static<typeof Manifest>;
export type Table = Static<typeof Table>;
export type Item = Static<typeof Item>;
export type Cell = string | number | Uint8Array | null;
export type Row = Cell[];

/**
 * The manifest comes first. A table is followed by its rows, a file by its content as rows of one cell, and a folder
 * by all that is in it.
 */
export type Entry = Manifest | Table | Item | Row;

/** In a block's JSON, bytes stand as their length and follow the JSON. JSON has no infinity. */
type Written = string | number | null | { bytes: number } | { number: string };

export function writeArchive(file: FileHandle, entries: AsyncIterable<Entry>, step: Step): Promise<number> {
  return writeBlocks(file, pack(entries), step);
}

async function* pack(entries: AsyncIterable<Entry>): AsyncGenerator<Uint8Array> {
  const lines: string[] = [];
  const blobs: Uint8Array[] = [];
  let size = 0;

  function written(cell: Cell): Written {
    if (typeof cell === "number" && !Number.isFinite(cell)) return { number: String(cell) };
    if (!(cell instanceof Uint8Array)) return cell;
    blobs.push(cell);
    size += cell.length;
    return { bytes: cell.length };
  }
  function block(): Uint8Array {
    size = 0;
    return Buffer.concat([Buffer.from(`[${lines.splice(0).join()}]\n`), ...blobs.splice(0)]);
  }

  for await (const entry of entries) {
    const line = JSON.stringify(Array.isArray(entry) ? entry.map(written) : entry);
    lines.push(line);
    size += line.length;
    if (size >= BLOCK_BYTES) yield block();
  }
  if (lines.length > 0) yield block();
}

function unpack(block: Buffer): Entry[] {
  let at = block.indexOf("\n") + 1;
  const entries: (Written[] | Entry)[] = JSON.parse(block.toString("utf8", 0, at));
  function read(cell: Written): Cell {
    if (cell === null || typeof cell !== "object") return cell;
    if ("number" in cell) return Number(cell.number);
    at += cell.bytes;
    return block.subarray(at - cell.bytes, at);
  }
  const unpacked = entries.map((entry) => (Array.isArray(entry) ? (entry as Written[]).map(read) : entry));
  if (at !== block.length) throw new Error("its parts do not add up to its length");
  return unpacked;
}

/** Gives a block's entries at a time, each in a place where it may stand: no path leaves its folder or crosses a link. */
export async function* readArchive(path: string, step: Step): AsyncGenerator<Entry[]> {
  const folders: string[] = [];
  let heading: Exclude<Entry, Row> | undefined;

  function faultOf(entry: Entry): string | undefined {
    if (Array.isArray(entry)) {
      if (heading?.kind === "table" && entry.length === heading.columns.length) return;
      return heading?.kind === "file" && entry[0] instanceof Uint8Array ? undefined : "a row is out of place";
    }
    if (!Value.Check(Heading, entry)) return "it has an entry of an unknown kind";
    if ((entry.kind === "manifest") !== !heading) return "its manifest is out of place";
    heading = entry;
    if (entry.kind === "manifest" || entry.kind === "table") return;
    const names = entry.path.split("/");
    const parent = names.slice(0, -1).join("/");
    folders.length = folders.indexOf(parent) + 1;
    const isInside = names.length > 1 ? folders.length > 0 : isPlace(entry);
    if (!isInside || names.some((name) => ["", ".", ".."].includes(name))) {
      return `the path ${JSON.stringify(entry.path.slice(0, 200))} is outside the folders that a backup holds`;
    }
    if (entry.kind === "folder") folders.push(entry.path);
  }

  for await (const block of readBlocks(path, step)) {
    const entries = await Promise.try(unpack, block).catch(() => Promise.reject(damaged(path, "a block is malformed")));
    for (const entry of entries) {
      const fault = faultOf(entry);
      if (fault) throw damaged(path, fault);
    }
    yield entries;
  }
  if (!heading) throw damaged(path, "it holds nothing");
}
