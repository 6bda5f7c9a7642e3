import { posix } from "node:path";
import { parseDotenv } from "../../infra/files/dotenv.ts";
import { faultAt, type Place } from "../../infra/files/fault.ts";
import { type FileSource, resolveInside } from "../../infra/files/source.ts";
import { decodeText } from "../../infra/files/text.ts";
import { checkSecret, MAX_PER_OWNER } from "../secrets/secrets.ts";
import { copyFolder } from "../templates/folder.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { checkAt } from "./fields.ts";
import type { Warnings } from "./warnings.ts";

/** People keep these in the same `.env` file, for their own use of the command line. */
const SERVER_KEYS = ["ADMIN_TOKEN", "SECRETS_ENCRYPTION_KEY"];

/** The files beside an org file. `place` is where the org refers to them, for error messages. */
export interface OrgFolder {
  /** What a workspace gets of a `files_dir`. Workspaces share the result, so copy it before changing it. */
  configFiles(folder: string, place: Place): Folder;
  /** The pairs of the org's `.env` file and then that folder's; shared likewise. */
  secrets(folder: string): Record<string, string>;
  /** Undefined when the file does not exist. */
  text(folder: string, path: string, place: Place): string | undefined;
}

export function orgFolder(source: FileSource, warnings: Warnings): OrgFolder {
  const folders = new Map<string, Folder>();
  const dotenvs = new Map<string, Record<string, string>>();
  const texts = new Map<string, string | undefined>();
  const secrets: OrgFolder["secrets"] = (folder) => dotenvs.getOrInsertComputed(folder, readDotenv);

  function readDotenv(folder: string): Record<string, string> {
    const file = posix.join(folder, ".env");
    const pairs = parseDotenv(decodeText(source.read(file) ?? new Uint8Array(), file), file);
    for (const [key, value] of pairs) checkAt({ file }, () => checkSecret(key, value));
    for (const key of SERVER_KEYS) {
      if (pairs.delete(key)) warnings.at({ file }, `${key} is left out, since it would give an agent the whole server`);
    }
    const all = { ...(folder ? secrets("") : {}), ...Object.fromEntries(pairs) };
    const count = Object.keys(all).length;
    if (count > MAX_PER_OWNER)
      throw faultAt({ file }, `a workspace may have at most ${MAX_PER_OWNER} secrets, and would get ${count}`);
    return all;
  }

  return {
    configFiles: (folder, place) =>
      folders.getOrInsertComputed(folder, () => checkAt(place, () => copyFolder(source, folder))),
    secrets,
    text(folder, path, place) {
      const file = checkAt(place, () => resolveInside(folder, path));
      return texts.getOrInsertComputed(file, () => {
        const bytes = checkAt(place, () => source.read(file));
        return bytes && decodeText(bytes, file);
      });
    },
  };
}
