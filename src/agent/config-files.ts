import { decodeText } from "../infra/files/text.ts";
import { pathInConfigs } from "../infra/paths.ts";
import { messageOf } from "../protocol/values.ts";

/** The config folder as people fill it: names match in any letter case, and a file that cannot be read only warns. */
export interface ConfigFiles {
  /** Sorted. */
  paths: string[];
  find(name: string): string | undefined;
  /** Trimmed; undefined, after a warning, if it is not text. */
  read(path: string): string | undefined;
  warn(warning: string): void;
}

export function configFiles(files: Map<string, string>, warn: (warning: string) => void): ConfigFiles {
  const paths = [...files.keys()].sort();
  const byLowerCase = new Map(paths.map((path) => [path.toLowerCase(), path]));
  return {
    paths,
    warn,
    find(name) {
      const path = pathInConfigs(name);
      return files.has(path) ? path : byLowerCase.get(path.toLowerCase());
    },
    read(path) {
      try {
        return decodeText(Buffer.from(files.get(path) ?? "", "base64"), path).trim();
      } catch (error) {
        warn(messageOf(error));
        return undefined;
      }
    },
  };
}
