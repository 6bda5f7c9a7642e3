import { faultAt } from "../../infra/files/fault.ts";
import { readFrontMatter } from "../../infra/files/front-matter.ts";
import type { FileSource } from "../../infra/files/source.ts";
import { decodeText } from "../../infra/files/text.ts";
import { isLeaf, parseLocated } from "../../infra/files/yaml.ts";
import { runtimeName } from "../../protocol/coding-agents.ts";
import type { PluginInfo } from "../../protocol/plugin.ts";
import { describeSize, KIB } from "../../protocol/sizes.ts";
import { fieldsOf, textOf } from "../orgs/fields.ts";
import { createWarnings } from "../orgs/warnings.ts";
import { skillsIn } from "../templates/folder.ts";

export const MANIFEST = "plugin.yaml";
export const SKILL_FILE = "SKILL.md";

const MAX_MANIFEST_BYTES = 256 * KIB;
const KEYS = ["version", "description", "author", "tags", "runtimes"] as const;

export function bareInfo(name: string): PluginInfo {
  return { name, version: "", description: "", author: "", tags: [], skills: [], runtimes: [] };
}

/** The name is the folder's, and the skills are those that are there, whatever the manifest says. */
export function readInfo(name: string, paths: string[], read: FileSource["read"]): PluginInfo {
  const bytes = read(MANIFEST);
  if (!bytes) {
    const own = [SKILL_FILE, `skills/${name}/${SKILL_FILE}`].find((path) => paths.includes(path));
    const { keys } = readFrontMatter(own ? decodeText(read(own) ?? new Uint8Array(), own) : "", own ?? "");
    const description = String(keys.get("description") ?? "").trim();
    return { ...bareInfo(name), description, skills: own === SKILL_FILE ? [name] : skillsIn(paths) };
  }
  if (bytes.length > MAX_MANIFEST_BYTES)
    throw faultAt({ file: MANIFEST }, `it is larger than ${describeSize(MAX_MANIFEST_BYTES)}`);

  const warnings = createWarnings();
  const fields = fieldsOf(parseLocated(decodeText(bytes, MANIFEST), MANIFEST), "a plugin", KEYS, warnings);
  // YAML aliases could otherwise make a list far larger than its file.
  const list = (key: "tags" | "runtimes"): string[] => [
    ...new Set(
      [...new Set(fields.list(key))].flatMap((item) =>
        textOf(item, key)
          .trim()
          .split(/\s*,\s*/),
      ),
    ),
  ];
  const author = fields.raw("author");
  return {
    name,
    version: fields.word("version"),
    description: fields.word("description"),
    author:
      author && !isLeaf(author.content)
        ? fieldsOf(author, "author", ["name"], warnings).word("name")
        : fields.word("author"),
    tags: list("tags"),
    skills: [...(paths.includes(SKILL_FILE) ? [name] : []), ...skillsIn(paths)],
    runtimes: list("runtimes"),
  };
}

export function supports({ runtimes }: PluginInfo, runtime: string): boolean {
  return runtimes.length === 0 || runtimes.some((name) => name === "*" || runtimeName(name) === runtimeName(runtime));
}
