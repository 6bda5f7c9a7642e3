import { Refusal } from "../../infra/errors.ts";
import { about, orRefusal } from "../../infra/files/fault.ts";
import { withPlainLines } from "../../infra/files/text.ts";
import { promptKindOf } from "../../protocol/config-folder.ts";
import type { PluginInfo } from "../../protocol/plugin.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { checkDigests } from "./digests.ts";
import { MANIFEST, readInfo, SKILL_FILE } from "./manifest.ts";

export interface Plugin {
  info: PluginInfo;
  /** As they arrived, so that the digests still hold. */
  original: Folder;
  /** As a workspace gets them. */
  files: Folder;
}

export function readPlugin(name: string, original: Folder, manifestHash?: string | null): Plugin {
  return about(`the plugin ${name}`, () => {
    if (original.size === 0) throw new Refusal(422, "it has no files");
    checkDigests(original, manifestHash);
    const info = readInfo(name, [...original.keys()], (path) => original.get(path));
    // A folder that is itself a skill becomes a plugin of that one skill.
    const home = original.has(SKILL_FILE) && !original.has(MANIFEST) ? `skills/${name}/` : "";
    const files: Folder = new Map();
    for (const [path, bytes] of original) {
      const placed = home + path;
      const plain = orRefusal(() => withPlainLines(bytes, path));
      if (plain instanceof Refusal && (promptKindOf(placed) || placed.endsWith(`/${SKILL_FILE}`))) throw plain;
      files.set(placed, plain instanceof Refusal ? bytes : plain);
    }
    return { info, original, files };
  });
}
