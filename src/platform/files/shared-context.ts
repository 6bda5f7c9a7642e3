import { Refusal } from "../../infra/errors.ts";
import { decodeText } from "../../infra/files/text.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import type { Assignment } from "../../protocol/link.ts";
import { type ConfigFolders, MAX_FOLDER_FILES } from "../workspaces/config-folder.ts";
import { CONFIG_FILE, readAgentConfig } from "../workspaces/config-yaml.ts";
import { TOKEN_FILE } from "./limits.ts";

/** The files that a lead offers its members, in its order. Whatever cannot be read is left out. */
export async function sharedContextOf(folders: ConfigFolders, id: string): Promise<Assignment["parent_context"]> {
  const config = await folders.pick(id, [CONFIG_FILE]);
  const named = unlessRefused(() => readAgentConfig(config).config.shared_context).flat();
  const paths = new Set(
    named.slice(0, MAX_FOLDER_FILES).flatMap((path) => unlessRefused(() => safeRelativePath(path))),
  );
  paths.delete(TOKEN_FILE);
  const files = await folders.pick(id, [...paths]);
  return [...paths].flatMap((path) => {
    const bytes = files.get(path);
    return bytes ? unlessRefused(() => ({ path, content: decodeText(bytes, path) })) : [];
  });
}

function unlessRefused<T>(attempt: () => T): T[] {
  try {
    return [attempt()];
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
}
