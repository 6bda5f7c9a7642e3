import * as fs from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { errorCode } from "../errors.ts";
import { type Confined, confineTo } from "./confined.ts";

const OPEN_FILES = "/proc/self/fd";
/** Linux's flag for a descriptor that only marks a place. */
const O_PATH = 0o10000000;

/**
 * `confineTo` for a folder in which sandboxed code runs meanwhile, and could put a link in place of a folder that
 * has just been checked. `act` gets a path through the open folder, and must not follow a link at its last name.
 * Reading a folder does follow one, and so needs `only: "folders"`.
 */
export function pinTo(dir: string, shown: string, { only }: { only?: "folders" } = {}): Confined {
  const at = confineTo(dir, shown);
  if (!fs.existsSync(OPEN_FILES)) return at;
  return (path, act) =>
    at(path, (real) => {
      const isFolder = only === "folders" || fs.lstatSync(real, { throwIfNoEntry: false })?.isDirectory();
      const folder = openFolder(isFolder ? real : dirname(real));
      if (folder === undefined) return act(`${OPEN_FILES}/absent`);
      try {
        const pinned = `${OPEN_FILES}/${folder}`;
        const isInside = join(fs.readlinkSync(pinned), sep).startsWith(join(fs.realpathSync(dir), sep));
        if (!isInside) throw new Error(`is a link that leads out of ${shown}`);
        return act(isFolder ? `${pinned}/.` : join(pinned, basename(real)));
      } finally {
        fs.closeSync(folder);
      }
    });
}

function openFolder(path: string): number | undefined {
  try {
    return fs.openSync(path, O_PATH | fs.constants.O_DIRECTORY);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}
