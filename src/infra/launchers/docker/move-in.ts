import { lstatSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { flush } from "../../data-dir.ts";
import { removeTree } from "../../files/extract.ts";
import { walk } from "../../files/walk.ts";
import type { Log } from "../../log.ts";
import { inBatches } from "./helper/batches.ts";
import type { HelperSession } from "./helper/session.ts";

/** The working files that a restore or a process has left under `root`. Never through a link, which a backup may hold. */
export function waitingFolder(root: string, id: string): string | null {
  const folder = join(root, id, "workspace");
  const isFolder = (path: string): boolean => !!lstatSync(path, { throwIfNoEntry: false })?.isDirectory();
  return isFolder(dirname(folder)) && isFolder(folder) ? folder : null;
}

/** Takes a workspace's working files from the data folder to its volume. */
export interface MoveIn {
  isWaiting(id: string): boolean;
  /** `helper` has the volume as `/workspace`. One that has files stays as it is, and so does the folder. */
  run(id: string, helper: HelperSession): Promise<void>;
}

export function createMoveIn(root: string, stopping: AbortSignal, log: Log): MoveIn {
  const warned = new Set<string>();
  // The first does not hold up the server, but fails at a read-only folder.
  const remove = (path: string): Promise<void> =>
    rm(path, { recursive: true, force: true }).catch(() => removeTree(path));

  return {
    isWaiting: (id) => waitingFolder(root, id) !== null,

    async run(id, helper) {
      const folder = waitingFolder(root, id);
      if (!folder) return;
      const about = { workspace_id: id, folder };
      if (!(await helper.ask("open_filling", {}))) {
        if (!warned.has(id)) log.warn("the workspace's volume has files, so those in the folder are not used", about);
        return void warned.add(id);
      }
      let skipped = 0;
      for (const batch of inBatches(walk(folder, "workspace", () => skipped++))) {
        stopping.throwIfAborted();
        await helper.ask("fill_batch", { batch });
      }
      await helper.ask("finish_filling", {});
      if (skipped > 0) return log.warn("some working files could not be copied to the volume", { ...about, skipped });
      // Under another name first, so that half of it never passes for all.
      const spent = `${folder}.moved`;
      await remove(spent);
      await rename(folder, spent);
      flush(dirname(folder));
      await remove(spent);
      log.info("moved working files into the workspace's volume", about);
    },
  };
}
