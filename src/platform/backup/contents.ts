import type { Entry, Manifest } from "./archive.ts";
import { ENCRYPTION_KEY, KEYS } from "./places.ts";

/** What a backup holds, as the commands report it. */
export interface Summary extends Pick<Manifest, "version" | "created_at" | "engine"> {
  file: string;
  bytes: number;
  /** The number of rows in each. */
  tables: Record<string, number>;
  files: number;
  keys: string[];
  /** What is not in it, or what the operator has yet to do. */
  notes: string[];
}

export interface Contents {
  manifest: Manifest;
  tables: Map<string, number>;
  files: number;
  /** The names at its top. */
  places: string[];
  encryptionKey: string | null;
}

/** Is told each stage's progress, and stops the work by throwing. */
export type Progress = (stage: string, bytes: number) => void;

export function createTally(manifest: Manifest): { contents: Contents; count(entry: Entry): void } {
  const contents: Contents = { manifest, tables: new Map(), files: 0, places: [], encryptionKey: null };
  let heading: Exclude<Entry, unknown[]> = manifest;
  return {
    contents,
    count(entry) {
      if (!Array.isArray(entry)) {
        heading = entry;
        if (entry.kind === "table") contents.tables.set(entry.name, 0);
        if (!("path" in entry)) return;
        if (!entry.path.includes("/")) contents.places.push(entry.path);
        else if (entry.kind !== "folder") contents.files++;
      } else if (heading.kind === "table") {
        contents.tables.set(heading.name, (contents.tables.get(heading.name) ?? 0) + 1);
      } else if (heading.kind === "file" && heading.path === ENCRYPTION_KEY) {
        contents.encryptionKey = Buffer.from(entry[0] as Uint8Array).toString();
      }
    },
  };
}

export function summarise({ manifest, tables, files, places }: Contents): Omit<Summary, "file" | "bytes" | "notes"> {
  const { version, created_at, engine } = manifest;
  const keys = places.filter((name) => KEYS.includes(name));
  return { version, created_at, engine, tables: Object.fromEntries(tables), files, keys };
}
