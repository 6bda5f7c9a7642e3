import { posix } from "node:path";
import { badRequest } from "../../infra/errors.ts";
import { faultAt } from "../../infra/files/fault.ts";
import { type FileSource, resolveInside } from "../../infra/files/source.ts";
import { decodeText } from "../../infra/files/text.ts";
import { type Located, parseLocated } from "../../infra/files/yaml.ts";
import { checkAt } from "./fields.ts";

const MAX_INCLUDE_DEPTH = 16;

export const ORG_FILES = ["org.yaml", "org.yml"];

/** The org file with every `!include` replaced by the content of its file. */
export function readOrgFile(source: FileSource, name?: string | null): Located {
  const parsed = new Map<string, Located>();

  function parse(file: string, bytes: Uint8Array, above: string[]): Located {
    const chain = [...above, file];
    return parseLocated(decodeText(bytes, file), file, (written, place) => {
      if (written.trim() === "") throw faultAt(place, "!include needs a path");
      const path = checkAt(place, () => resolveInside(posix.dirname(file), written.trim()));
      if (chain.includes(path)) throw faultAt(place, `the includes form a cycle: ${[...chain, path].join(" → ")}`);
      if (chain.length > MAX_INCLUDE_DEPTH) throw faultAt(place, `includes nest ${MAX_INCLUDE_DEPTH} deep at most`);
      const content = checkAt(place, () => source.read(path));
      if (!content) throw faultAt(place, `the included file ${path} does not exist`);
      const located = parsed.get(path) ?? parse(path, content, chain);
      parsed.set(path, located);
      return located;
    });
  }

  for (const file of name ? [resolveInside("", name)] : ORG_FILES) {
    const bytes = source.read(file);
    if (bytes) return parse(file, bytes, []);
  }
  throw badRequest(`the folder has no ${name || "org.yaml"}`);
}
