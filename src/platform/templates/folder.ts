import { posix } from "node:path";
import type { Tx } from "../../infra/database/database.ts";
import type { FileSource } from "../../infra/files/source.ts";
import { withPlainLines } from "../../infra/files/text.ts";
import { CONFIG_FILE } from "../../protocol/config-folder.ts";
import { type ConfigFolders, checkFolderSize, type Folder } from "../workspaces/config-folder.ts";
import { readConfigKeys, withConfigKeys } from "../workspaces/config-yaml.ts";

/** Secrets, and the traces of an earlier life as a workspace. */
const NOT_COPIED = /(^|\/)(\.env(\.[^/]*)?|\.auth_token|\.initial_prompt_done)$/i;

/** What a workspace gets of a template or a `files_dir`. A `config.yaml` without `skills` comes to list them all. */
export function copyFolder(source: FileSource, folder: string): Folder {
  const files: Folder = new Map();
  for (const path of source.list(folder)) {
    const file = posix.join(folder, path);
    const bytes = NOT_COPIED.test(path) ? undefined : source.read(file);
    if (bytes) files.set(path, withPlainLines(bytes, file));
  }
  checkSize(files);
  const skills = skillsIn([...files.keys()]);
  const isListed = readConfigKeys(files, posix.join(folder, CONFIG_FILE)).skills != null;
  return isListed || skills.length === 0 ? files : withConfigKeys(files, { skills });
}

export function skillsIn(paths: string[]): string[] {
  return [...new Set(paths.flatMap((path) => /^skills\/([^/]+)\/SKILL\.md$/i.exec(path)?.[1] ?? []))].sort();
}

export function checkSize(files: Folder): void {
  checkFolderSize([...files.values()].map((bytes) => bytes.length));
}

/** `prefix` ends in a slash, and is taken off. */
export function filesBelow(files: Folder, prefix: string): Folder {
  const below = [...files].filter(([path]) => path.startsWith(prefix));
  return new Map(below.map(([path, bytes]) => [path.slice(prefix.length), bytes]));
}

/** Stores only what `change` made different, and tells the agent in any case. */
export async function changeFolder(
  folders: ConfigFolders,
  tx: Tx,
  workspaceId: string,
  change: (before: Folder) => Folder,
): Promise<void> {
  const before = await folders.read(workspaceId, tx.sql);
  const after = change(before);
  const gone = [...before.keys()].filter((path) => !after.has(path));
  await folders.remove(tx, workspaceId, gone);
  await folders.write(tx, workspaceId, new Map([...after].filter(([path, bytes]) => before.get(path) !== bytes)));
}
