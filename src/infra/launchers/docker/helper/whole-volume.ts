import * as fs from "node:fs";
import { flush } from "../../../data-dir.ts";
import { errorCode } from "../../../errors.ts";
import { createExtractor, type Extractor, removeTree } from "../../../files/extract.ts";
import { type Skip, walk } from "../../../files/walk.ts";
import { type Batch, inBatches, piecesOf } from "./batches.ts";
import type { VolumeRequests, VolumeResults } from "./protocol.ts";

/** Files arrive in the first, which becomes the second once all are there. Nothing else is ever removed. */
const [ARRIVING, ARRIVED] = [".molecule-arriving", ".molecule-arrived"];
const MAX_SHOWN_PATH = 200;

type Handlers = { [Name in keyof VolumeRequests]: (params: VolumeRequests[Name]) => VolumeResults[Name] };

/** Reads all of the volume at `root`, or fills it, in a way that can be cut short at any point. */
export function wholeVolume(root: string): Handlers {
  const [arriving, arrived] = [`${root}/${ARRIVING}`, `${root}/${ARRIVED}`];
  const statOf = (path: string | Buffer): fs.Stats | undefined => fs.lstatSync(path, { throwIfNoEntry: false });
  const skipped: Parameters<Skip>[] = [];
  let reading: Generator<Batch, undefined> | undefined;
  let extractor: Extractor | undefined;

  function isEmpty(): boolean {
    try {
      return fs.readdirSync(root).every((name) => name === ARRIVING);
    } catch (error) {
      if (errorCode(error) === "EACCES") return false;
      throw error;
    }
  }

  function spread(): void {
    fs.chmodSync(arrived, 0o700);
    for (const name of fs.readdirSync(arrived, "buffer")) {
      const inside = (folder: string): Buffer => Buffer.concat([Buffer.from(`${folder}/`), name]);
      const [from, to] = [inside(arrived), inside(root)];
      if (statOf(to)) continue;
      const stats = fs.lstatSync(from);
      // A folder cannot get another parent while it is read-only.
      if (stats.isDirectory()) fs.chmodSync(from, stats.mode | 0o200);
      fs.renameSync(from, to);
      if (stats.isDirectory()) fs.chmodSync(to, stats.mode);
    }
    removeTree(arrived);
    flush(root);
  }

  return {
    open_reading({ path, mayBeFilling }) {
      if (isEmpty() || (mayBeFilling && fs.existsSync(arrived))) return false;
      reading = inBatches(walk(root, path, (name, cause) => skipped.push([name.slice(0, MAX_SHOWN_PATH), cause])));
      return true;
    },

    read_batch: () => ({ batch: reading?.next().value ?? null, skipped: skipped.splice(0) }),

    open_filling() {
      if (statOf(arrived)?.isDirectory()) spread();
      if (!isEmpty()) return false;
      removeTree(arriving);
      extractor = createExtractor(
        () => arriving,
        () => {},
      );
      return true;
    },

    fill_batch({ batch }) {
      for (const piece of piecesOf(batch)) {
        if (Array.isArray(piece)) extractor?.append(piece[0]);
        else extractor?.add(piece);
      }
      return null;
    },

    finish_filling() {
      extractor?.finish();
      fs.renameSync(arriving, arrived);
      spread();
      return null;
    },
  };
}
