import type { ImportOrg } from "../../src/protocol/org.ts";
import { MIB } from "../../src/protocol/sizes.ts";
import { bytesOf, CLUTTER, decoded, pathOf } from "../files/picking.ts";

const MAX_FILES = 10_000;
const MAX_MIB = 64;

/** By path, as the user picked or dropped them. */
export type Picked = Map<string, File>;

const tooMuch = (): Error =>
  new Error(`That is more than ${MAX_FILES} files or ${MAX_MIB} MiB. Choose just the folder that holds org.yaml.`);

export function fromInput(files: Iterable<File>): Picked {
  const named = [...files].map((file): [string, File] => [pathOf(file), file]);
  return new Map(named.filter(([path]) => !CLUTTER.test(path)));
}

/** Call it during the drop event: the browser takes the entries back afterwards. */
export async function fromDrop(transfer: DataTransfer): Promise<Picked> {
  const entries = [...transfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.length === 0) return fromInput(transfer.files);
  const picked: Picked = new Map();

  async function walk(entry: FileSystemEntry): Promise<void> {
    if (CLUTTER.test(entry.name)) return;
    if (picked.size > MAX_FILES) throw tooMuch();
    if (entry.isFile) {
      const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
      picked.set(entry.fullPath.slice(1), file);
      return;
    }
    const reader = (entry as FileSystemDirectoryEntry).createReader();
    // A folder's entries come a hundred at a time.
    const next = (): Promise<FileSystemEntry[]> =>
      new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    for (let batch = await next(); batch.length > 0; batch = await next()) await Promise.all(batch.map(walk));
  }

  await Promise.all(entries.map(walk));
  return picked;
}

function findOrgFile(paths: string[]): string {
  const depth = (path: string): number => path.split("/").length;
  const named = paths.filter((path) => /(^|\/)org\.ya?ml$/i.test(path)).sort((a, b) => depth(a) - depth(b));
  const [first, second] =
    named.length === 0 && paths.length === 1 ? paths.filter((path) => /\.ya?ml$/i.test(path)) : named;
  if (!first)
    throw new Error(
      "There is no org.yaml in that. Choose the file itself, the folder that holds it, or a .bundle.json.",
    );
  if (second && depth(second) === depth(first) && folderOf(second) !== folderOf(first)) {
    throw new Error(`That holds several teams, such as ${first} and ${second}. Choose the folder of one.`);
  }
  return first;
}

function folderOf(path: string): string {
  return path.slice(0, path.lastIndexOf("/") + 1);
}

/** The folder of the org file. Whatever is not UTF-8 goes as bytes, for the server to decode or refuse. */
export async function pack(picked: Picked): Promise<ImportOrg> {
  const orgFile = findOrgFile([...picked.keys()]);
  const root = folderOf(orgFile);
  const inside = [...picked].filter(([path]) => path.startsWith(root));
  const size = inside.reduce((sum, [, file]) => sum + file.size, 0);
  if (inside.length > MAX_FILES || size > MAX_MIB * MIB) throw tooMuch();

  const files: Record<string, string> = Object.create(null);
  const binary_files: Record<string, string> = Object.create(null);
  for (const [path, file] of inside) {
    const bytes = new Uint8Array(await bytesOf(file));
    const text = decoded(bytes);
    const name = path.slice(root.length);
    if (text !== null) files[name] = text;
    else binary_files[name] = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  }
  return { files, binary_files, org_file: orgFile.slice(root.length) };
}
