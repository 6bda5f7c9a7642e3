import * as fs from "node:fs";
import { MIB } from "../../protocol/sizes.ts";
import { errorCode } from "../errors.ts";

const CHUNK_BYTES = MIB;
/** With the data folder in front, a path must still fit the system's limit when it is restored. */
const MAX_PATH_BYTES = process.platform === "linux" ? 3072 : 768;
const OPEN_FILES = "/proc/self/fd";
const CAN_PIN = fs.existsSync(OPEN_FILES);
const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
/** It was removed, or replaced by something else, since its folder was listed. */
const VANISHED = ["ENOENT", "ENOTDIR", "ELOOP", "EINVAL", "ENXIO"];

/** Paths and link targets have one character for each byte. */
export type Item =
  | { kind: "folder" | "file"; path: string; mode: number; modified: number }
  | { kind: "link"; path: string; target: string };

/** A file is followed by its content, and a folder by all that is in it. */
export type Piece = Item | [Uint8Array];

/** Told of what cannot be taken, such as a file that is closed to this user. */
export type Skip = (path: string, cause: string) => void;

/** The file or folder at `source`, if there is one, under the name `path`. Only `source` itself may be a link. */
export function* walk(source: string, path: string, skip: Skip): Generator<Piece> {
  if (fs.existsSync(source)) yield* take(Buffer.from(fs.realpathSync(source)), path, skip);
}

function* take(source: Buffer, path: string, skip: Skip): Generator<Piece> {
  if (path.length > MAX_PATH_BYTES) return skip(path, "its path is too long");
  let file: number;
  try {
    const found = fs.lstatSync(source);
    if (found.isSymbolicLink()) {
      return yield { kind: "link", path, target: fs.readlinkSync(source, "buffer").toString("latin1") };
    }
    if (!found.isFile() && !found.isDirectory()) return;
    file = fs.openSync(source, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  } catch (error) {
    if (VANISHED.includes(errorCode(error))) return;
    if (errorCode(error) !== "EACCES" || !path.includes("/")) throw error;
    return skip(path, "this user may not read it");
  }
  try {
    const stats = fs.fstatSync(file);
    // Without the set-user and set-group bits, which a restore would turn into its own user's rights.
    const placed = { path, mode: stats.mode & 0o1777, modified: stats.mtimeMs };
    if (stats.isFile()) {
      yield { kind: "file", ...placed };
      yield* chunksOf(file, stats.size);
    } else if (stats.isDirectory()) {
      yield { kind: "folder", ...placed };
      // Through the open folder, since a running agent could put a link in its place.
      const folder = CAN_PIN ? Buffer.from(`${OPEN_FILES}/${file}/`) : Buffer.concat([source, Buffer.from("/")]);
      for (const name of namesIn(folder)) {
        yield* take(Buffer.concat([folder, name]), `${path}/${name.toString("latin1")}`, skip);
      }
    }
  } finally {
    fs.closeSync(file);
  }
}

function namesIn(folder: Buffer): Buffer[] {
  try {
    return fs.readdirSync(folder, "buffer").map((name) => Buffer.from(name));
  } catch (error) {
    if (VANISHED.includes(errorCode(error))) return [];
    throw error;
  }
}

/** No further than `size`, so that a file which keeps growing still ends. */
function* chunksOf(file: number, size: number): Generator<Piece> {
  for (let at = 0; at < size; ) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, size - at));
    const length = fs.readSync(file, chunk, 0, chunk.length, at);
    if (length === 0) return;
    at += length;
    yield [chunk.subarray(0, length)];
  }
}
