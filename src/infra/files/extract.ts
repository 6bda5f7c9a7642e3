import * as fs from "node:fs";
import type { Item } from "./walk.ts";

type Placed = Exclude<Item, { kind: "link" }>;

export interface Extractor extends Disposable {
  add(item: Item): void;
  /** More of the file that was added last. */
  append(bytes: Uint8Array): void;
  finish(): void;
}

/**
 * Makes items in the order of `walk`; the caller vouches for their paths. `locate` says where a name at the top goes,
 * and `own` is called with everything made.
 */
export function createExtractor(locate: (name: string) => string, own: (path: Buffer) => void): Extractor {
  // A folder gets its mode and time once it is full, since it may be read-only.
  const unfinished: { item: Placed; handle: number }[] = [];

  function finishAllBut(isKept: (item: Placed) => boolean): void {
    for (let last = unfinished.at(-1); last && !isKept(last.item); last = unfinished.at(-1)) {
      const { item, handle } = last;
      fs.fchmodSync(handle, item.mode);
      fs.futimesSync(handle, item.modified / 1000, item.modified / 1000);
      fs.fsyncSync(handle);
      unfinished.pop();
      fs.closeSync(handle);
    }
  }

  return {
    add(item) {
      finishAllBut(({ path }) => item.path.startsWith(`${path}/`));
      const [top = ""] = item.path.split("/");
      const path = Buffer.concat([Buffer.from(locate(top)), Buffer.from(item.path.slice(top.length), "latin1")]);
      if (item.kind === "folder") fs.mkdirSync(path, 0o700);
      if (item.kind === "link") fs.symlinkSync(Buffer.from(item.target, "latin1"), path);
      else unfinished.push({ item, handle: fs.openSync(path, item.kind === "file" ? "wx" : "r", 0o600) });
      own(path);
    },
    append: (bytes) => fs.writeFileSync(unfinished.at(-1)?.handle ?? -1, bytes),
    finish: () => finishAllBut(() => false),
    [Symbol.dispose]() {
      for (const { handle } of unfinished.splice(0)) fs.closeSync(handle);
    },
  };
}

/** Also where folders are read-only, as those of a Go module cache are. */
export function removeTree(path: string | Buffer): void {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    fs.rmSync(path, { force: true });
    return;
  }
  fs.chmodSync(path, 0o700);
  for (const name of fs.readdirSync(path, "buffer")) {
    removeTree(Buffer.concat([Buffer.from(path), Buffer.from("/"), name]));
  }
  fs.rmdirSync(path);
}
