import { parseJsonFile } from "../../infra/bundles/json.ts";
import { sha256 } from "../../infra/digest.ts";
import { Refusal } from "../../infra/errors.ts";
import { isObject } from "../../protocol/values.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { MANIFEST } from "./manifest.ts";

const DIGEST_FILE = "manifest.json";

/** Checks the files, as they arrived, against their `manifest.json` and against the hash that the caller expects. */
export function checkDigests(files: Folder, manifestHash?: string | null): void {
  const bytes = files.get(DIGEST_FILE);
  const stated = bytes && parseJsonFile(bytes, DIGEST_FILE);
  if (isObject(stated) && stated.sha256) compare(`the digest in ${DIGEST_FILE}`, stated.sha256, digestOf(files));
  if (!manifestHash) return;
  const manifest = files.get(MANIFEST);
  if (!manifest) throw new Refusal(422, `it has no ${MANIFEST} to check sha256 against`);
  compare(`the sha256 given for ${MANIFEST}`, manifestHash, sha256(manifest));
}

function digestOf(files: Folder): string {
  const others = [...files].filter(([path]) => path !== DIGEST_FILE);
  const entries = others.map(([path, bytes]) => ({ head: Buffer.from(`${path}\0`), bytes }));
  const hash = new Bun.CryptoHasher("sha256");
  for (const { head, bytes } of entries.sort((a, b) => a.head.compare(b.head))) hash.update(head).update(bytes);
  return hash.digest("hex");
}

function compare(what: string, expected: unknown, actual: string): void {
  if (typeof expected === "string" && expected.trim().toLowerCase() === actual) return;
  throw new Refusal(422, `${what} does not match; what arrived has ${actual}`);
}
