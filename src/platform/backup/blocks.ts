import { type FileHandle, open } from "node:fs/promises";
import { promisify } from "node:util";
import { zstdCompress, zstdDecompress } from "node:zlib";
import { badRequest, tooLarge } from "../../infra/errors.ts";
import { MIB } from "../../protocol/sizes.ts";

/*
 * A backup file is one line with the format's number, then blocks: a 32-bit length, that many bytes of zstd, and a
 * SHA-256 over them and the hash before. An empty block ends it. So no block can change, move or go missing unseen.
 */
const NAME = "MOLECULE BACKUP ";
const FORMAT = 1;
const OPENING = Buffer.from(`${NAME}${FORMAT}\n`);
const LENGTH_BYTES = 4;
const HASH_BYTES = 32;
/** A block holds whole rows, so this is also the limit of a row. */
const MAX_BLOCK_BYTES = 256 * MIB;

const [compress, decompress] = [promisify(zstdCompress), promisify(zstdDecompress)];

/** Called between blocks with the bytes of the file done so far. It may throw to stop the work. */
export type Step = (bytes: number) => void;

export function damaged(path: string, cause: string): Error {
  return badRequest(`${path} is damaged: ${cause}; use another copy`);
}

function chained(before: Uint8Array, packed: Uint8Array): Buffer {
  return new Bun.CryptoHasher("sha256").update(before).update(packed).digest();
}

/** Gives the size of the file. */
export async function writeBlocks(file: FileHandle, blocks: AsyncIterable<Uint8Array>, step: Step): Promise<number> {
  let hash: Uint8Array = OPENING;
  let size = OPENING.length;
  async function append(packed: Uint8Array): Promise<void> {
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32BE(packed.length);
    hash = chained(hash, packed);
    const framed = Buffer.concat([length, packed, hash]);
    await file.writeFile(framed);
    size += framed.length;
  }

  await file.writeFile(OPENING);
  for await (const block of blocks) {
    if (block.length > MAX_BLOCK_BYTES) throw tooLarge("the database has a row of more than 256 MiB");
    await append(await compress(block));
    step(size);
  }
  await append(new Uint8Array());
  return size;
}

export async function isBackup(path: string): Promise<boolean> {
  return (await Bun.file(path).slice(0, NAME.length).text()) === NAME;
}

/** Each block is checked before it is given out; that none is missing is known only at the end. */
export async function* readBlocks(path: string, step: Step): AsyncGenerator<Buffer> {
  await using file = await open(path);
  const { size } = await file.stat();
  let at = 0;
  async function take(length: number): Promise<Buffer> {
    const bytes = at + length <= size ? Buffer.allocUnsafe(length) : null;
    if (!bytes || (await file.read(bytes, 0, length, at)).bytesRead < length) throw damaged(path, "it is cut off");
    at += length;
    return bytes;
  }

  let hash = await take(Math.min(size, OPENING.length));
  if (!hash.equals(OPENING)) throw await strangeOpening(path);
  for (;;) {
    const start = at;
    const length = (await take(LENGTH_BYTES)).readUInt32BE();
    const changed = (): Error => damaged(path, `the block at byte ${start} does not match its checksum`);
    if (length > 2 * MAX_BLOCK_BYTES) throw changed();
    const packed = await take(length);
    hash = chained(hash, packed);
    if (!hash.equals(await take(HASH_BYTES))) throw changed();
    if (length === 0) break;
    yield await decompress(packed, { maxOutputLength: MAX_BLOCK_BYTES }).catch(() => {
      throw damaged(path, `the block at byte ${start} cannot be unpacked`);
    });
    step(at);
  }
  if (at < size) throw damaged(path, "something follows its end");
}

async function strangeOpening(path: string): Promise<Error> {
  const start = Buffer.from(await Bun.file(path).slice(0, 64).bytes()).toString("latin1");
  if (Number(start.startsWith(NAME) && /^\d+(?=\n)/.exec(start.slice(NAME.length))?.[0]) > FORMAT) {
    return badRequest(`${path} was written by a newer Molecule; upgrade this one to restore it`);
  }
  // A backup hardly compresses, so a packed one may show its first line too.
  const isPacked = start.startsWith("\x1f\x8b") || start.startsWith("PK");
  if (!isPacked && start.replaceAll("\0", "").includes(NAME)) {
    return damaged(path, "its first line has changed, as when a file is copied or saved as text");
  }
  const hint = isPacked ? "; if it holds one, unpack it first" : "";
  return badRequest(`${path} is not a backup that \`molecule backup\` wrote${hint}`);
}
