import { posix } from "node:path";
import { parseDotenv } from "../../infra/files/dotenv.ts";
import type { Place } from "../../infra/files/fault.ts";
import { type FileSource, resolveInside } from "../../infra/files/source.ts";
import { decodeText } from "../../infra/files/text.ts";
import { checkSecret } from "../secrets/secrets.ts";
import { checkFolderSize, type Folder } from "../workspaces/config-folder.ts";
import { CONFIG_FILE, readConfigKeys } from "../workspaces/config-yaml.ts";
import { checkAt } from "./fields.ts";
import type { Warnings } from "./warnings.ts";

/** Secrets, and the traces of an earlier life as a workspace. */
const NOT_COPIED = /(^|\/)(\.env(\.[^/]*)?|\.auth_token|\.initial_prompt_done)$/i;

/** People keep these in the same `.env` file, for their own use of the command line. */
const SERVER_KEYS = ["ADMIN_TOKEN", "SECRETS_ENCRYPTION_KEY"];

/** The files beside an org file. `place` is where the org refers to them, for error messages. */
export interface OrgFolder {
  /** What a workspace gets of a `files_dir`. Workspaces share the result, so copy it before changing it. */
  configFiles(folder: string, place: Place): Folder;
  dotenv(folder: string): ReadonlyMap<string, string>;
  /** Undefined when the file does not exist. */
  text(folder: string, path: string, place: Place): string | undefined;
}

export function orgFolder(source: FileSource, warnings: Warnings): OrgFolder {
  const folders = new Map<string, Folder>();
  const dotenvs = new Map<string, Map<string, string>>();

  function copy(folder: string, place: Place): Folder {
    const files: Folder = new Map();
    for (const path of checkAt(place, () => source.list(folder))) {
      const file = posix.join(folder, path);
      const bytes = NOT_COPIED.test(path) ? undefined : checkAt(place, () => source.read(file));
      if (bytes) files.set(path, withPlainLines(bytes, file));
    }
    checkAt(place, () => checkFolderSize([...files.values()].map((bytes) => bytes.length)));
    readConfigKeys(files, posix.join(folder, CONFIG_FILE));
    return files;
  }

  function readDotenv(folder: string): Map<string, string> {
    const file = posix.join(folder, ".env");
    const pairs = parseDotenv(decodeText(source.read(file) ?? new Uint8Array(), file), file);
    for (const [key, value] of pairs) checkAt({ file }, () => checkSecret(key, value));
    for (const key of SERVER_KEYS) {
      if (pairs.delete(key)) warnings.at({ file }, `${key} is left out, since it would give an agent the whole server`);
    }
    return pairs;
  }

  return {
    configFiles: (folder, place) => folders.getOrInsertComputed(folder, () => copy(folder, place)),
    dotenv: (folder) => dotenvs.getOrInsertComputed(folder, readDotenv),
    text(folder, path, place) {
      const file = checkAt(place, () => resolveInside(folder, path));
      const bytes = checkAt(place, () => source.read(file));
      return bytes && decodeText(bytes, file);
    },
  };
}

/** Prompts become UTF-8 with LF. A script keeps its encoding, which it may declare itself. */
function withPlainLines(bytes: Uint8Array, file: string): Uint8Array {
  if (/\.md$/i.test(file)) return Buffer.from(decodeText(bytes, file));
  if (!/\.(sh|py)$/i.test(file)) return bytes;
  return Buffer.from(Buffer.from(bytes).toString("latin1").replaceAll("\r\n", "\n"), "latin1");
}
