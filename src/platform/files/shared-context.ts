import { unlessRefused } from "../../infra/files/fault.ts";
import { decodeText } from "../../infra/files/text.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import { CONFIG_FILE, TOKEN_FILE } from "../../protocol/config-folder.ts";
import type { Assignment } from "../../protocol/link.ts";
import { type ConfigFolders, MAX_FOLDER_FILES } from "../workspaces/config-folder.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";

/** The files that a lead offers its members, in its order. Whatever cannot be read is left out. */
export async function sharedContextOf(folders: ConfigFolders, id: string): Promise<Assignment["parent_context"]> {
  const config = await folders.pick(id, [CONFIG_FILE]);
  const named = unlessRefused(() => readAgentConfig(config).config.shared_context, []);
  const paths = new Set(
    named.slice(0, MAX_FOLDER_FILES).flatMap((path) => unlessRefused(() => [safeRelativePath(path)], [])),
  );
  paths.delete(TOKEN_FILE);
  const files = await folders.pick(id, [...paths]);
  return [...paths].flatMap((path) => {
    const bytes = files.get(path);
    return bytes ? unlessRefused(() => [{ path, content: decodeText(bytes, path) }], []) : [];
  });
}
