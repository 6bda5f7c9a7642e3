import { MIB } from "../../../../protocol/sizes.ts";
import type { Item, Piece } from "../../../files/walk.ts";

/** Each file is flushed as it is made, and a helper has a minute for an answer. */
const MAX_PIECES = 500;

/** Part of a walk, small enough for one line to or from a helper. Content is in base64. */
export type Batch = (Item | string)[];

export function* inBatches(pieces: Iterable<Piece>): Generator<Batch, undefined> {
  const batch: Batch = [];
  let size = 0;
  for (const piece of pieces) {
    batch.push(Array.isArray(piece) ? piece[0].toBase64() : piece);
    size += Array.isArray(piece) ? piece[0].length : piece.path.length;
    if (size < MIB && batch.length < MAX_PIECES) continue;
    size = 0;
    yield batch.splice(0);
  }
  if (batch.length > 0) yield batch;
}

export function piecesOf(batch: Batch): Piece[] {
  return batch.map((piece) => (typeof piece === "string" ? [Buffer.from(piece, "base64")] : piece));
}
