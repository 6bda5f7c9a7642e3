import { renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Readers, and a crash, find the old content or all of the new. A link at `path` is replaced, and not followed. */
export function replaceFile(path: string, content: string | Uint8Array, mode?: number): void {
  const draft = join(dirname(path), `.draft-${crypto.randomUUID()}`);
  try {
    writeFileSync(draft, content, { flag: "wx", mode, flush: true });
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
