import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { flush, writeValue } from "../../infra/data-dir.ts";
import { removeTree } from "../../infra/files/extract.ts";
import { FOLDERS, type Installation, KEYS, SIDECAR } from "./places.ts";

/** What SQLite keeps beside a database. Left there, it would be applied to the new one. */
const COMPANIONS = ["-wal", "-shm", "-journal"];

/** New files wait beside the old ones until all are ready, and then take their place. */
export interface Staging extends Disposable {
  /** Where to make what has this name. */
  pathOf(name: string): string;
  /** Gives a new path to the data folder's owner, when root restores for a service's user. */
  own(path: string | Buffer): void;
  swap(): void;
  undo(): void;
  /** Gives the places where the old files are now. */
  finish(): string[];
}

/** The path of each thing that a backup with these `places` replaces, by name. Keys that it lacks stay. */
export function destinations(
  { dataDir, databaseUrl, sidecarFile }: Installation,
  places: string[],
): Map<string, string> {
  const names = [...FOLDERS, ...KEYS.filter((name) => places.includes(name))];
  if (!databaseUrl) names.push(basename(dataDir.database));
  const paths = new Map(names.map((name) => [name, join(dataDir.root, name)]));
  return places.includes(SIDECAR) ? paths.set(SIDECAR, sidecarFile ?? join(dataDir.root, SIDECAR)) : paths;
}

/** The caller holds the data folder's lock. */
export function openStaging({ dataDir }: Installation, paths: Map<string, string>): Staging {
  const stamp = new Date().toISOString().replace(/[-:.]/g, "");
  // In the same folder as its destination, since a rename cannot cross disks.
  const beside = (folder: string, path: string): string => join(dirname(path), folder, basename(path));
  const staged = (path: string): string => beside(".molecule-restoring", path);
  const aside = (path: string): string => beside(`before-restore-${stamp}`, path);
  const foldersOf = (place: typeof staged): string[] => [...new Set([...paths.values()].map(place).map(dirname))];
  const { uid, gid } = fs.statSync(dataDir.root);
  const own = (path: string | Buffer): void => void (process.getuid?.() === 0 && fs.lchownSync(path, uid, gid));
  const wasUnfinished = fs.existsSync(dataDir.restoring);
  const moved: [string, string][] = [];

  function move(from: string, to: string): void {
    if (!fs.lstatSync(from, { throwIfNoEntry: false })) return;
    fs.mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
    fs.renameSync(from, to);
    moved.unshift([from, to]);
  }

  function undo(): void {
    for (const [from, to] of moved.splice(0)) fs.renameSync(to, from);
    for (const folder of foldersOf(aside)) if (fs.existsSync(folder)) fs.rmdirSync(folder);
    if (!wasUnfinished) fs.rmSync(dataDir.restoring, { force: true });
  }

  const discard = (): void => foldersOf(staged).forEach(removeTree);
  discard();
  for (const folder of foldersOf(staged)) fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  own(dataDir.lock);

  return {
    pathOf: (name) => staged(paths.get(name) as string),
    own,
    swap() {
      try {
        // If the machine stops between two renames, this keeps a server from starting on half of each.
        writeValue(dataDir.restoring, stamp);
        flush(dataDir.root);
        for (const path of paths.values()) {
          for (const old of [...COMPANIONS.map((suffix) => path + suffix), path]) move(old, aside(old));
          move(staged(path), path);
        }
        for (const folder of foldersOf((path) => path)) flush(folder);
      } catch (error) {
        undo();
        throw error;
      }
    },
    undo,
    finish() {
      fs.rmSync(dataDir.restoring);
      flush(dataDir.root);
      return foldersOf(aside).filter((folder) => fs.existsSync(folder));
    },
    [Symbol.dispose]: discard,
  };
}
