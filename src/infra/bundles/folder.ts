import { isObject } from "../../protocol/values.ts";
import { faultAt, unlessRefused } from "../files/fault.ts";
import { decodeText, isPlainText } from "../files/text.ts";
import { parseYaml } from "../files/yaml.ts";
import { pathInConfigs } from "../paths.ts";

export const CONFIG = "config.yaml";
export const SYSTEM_PROMPT = "system-prompt.md";

/** A config folder: relative path to content. */
export type Files = Map<string, Uint8Array>;
export type Keys = Record<string, unknown>;

export function configOf(files: Files, name = CONFIG): Keys {
  const keys = parseYaml(decodeText(files.get(CONFIG) ?? new Uint8Array(), name), name) ?? {};
  if (!isObject(keys)) throw faultAt({ file: name, line: 1 }, "expected keys and values");
  return keys;
}

export function wordOf(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

export function wordsOf(value: unknown): string[] {
  return [value].flat().map(wordOf).filter(Boolean);
}

export function keysOf(value: unknown): Keys {
  return isObject(value) ? value : {};
}

export function modelOf(config: Keys): string {
  return wordOf(config.model) || wordOf(keysOf(config.runtime_config).model);
}

/** The prompt files that `config` names, found as an agent finds them: in any letter case. */
export function promptFilesOf(files: Files, config: Keys): { found: string[]; absent: string[] } {
  const named = wordsOf(config.prompt_files).map(pathInConfigs);
  const folded = new Map([...files.keys()].sort().map((path) => [path.toLowerCase(), path]));
  const find = (path: string): string | undefined => (files.has(path) ? path : folded.get(path.toLowerCase()));
  const wanted = named.length > 0 ? named : [SYSTEM_PROMPT];
  return {
    found: [...new Set(wanted.flatMap((path) => find(path) ?? []))],
    absent: named.filter((path) => find(path) === undefined),
  };
}

export function joinedPrompt(files: Files, config: Keys): string {
  const texts = promptFilesOf(files, config).found.map((path) => textOf(files.get(path)));
  return texts.filter(Boolean).join("\n\n");
}

/** UTF-8 exactly as it is, and UTF-16 decoded. Anything else is no text, and gives "". */
export function textOf(bytes: Uint8Array = new Uint8Array()): string {
  return isPlainText(bytes) ? Buffer.from(bytes).toString() : unlessRefused(() => decodeText(bytes, ""), "");
}
