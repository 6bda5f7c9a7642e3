import { parseDocument } from "yaml";
import { configOf, joinedPrompt, type Keys, promptFilesOf, SYSTEM_PROMPT, textOf } from "../../infra/bundles/folder.ts";
import { whyPrivate } from "../../infra/bundles/private-files.ts";
import { badRequest } from "../../infra/errors.ts";
import { safeRelativePath } from "../../infra/paths.ts";
import type { BundleFields } from "../../protocol/bundle.ts";
import { CONFIG_FILE } from "../../protocol/config-folder.ts";
import { truncate } from "../../protocol/values.ts";
import { checkFolderSize, type Folder } from "../workspaces/config-folder.ts";
import { readConfigKeys, withConfigKeys } from "../workspaces/config-yaml.ts";

export interface Unpacked {
  files: Folder;
  config: Keys;
  /** False when `config.yaml` was made from the bundle's fields. */
  carriesConfig: boolean;
}

/** The config folder that one member of a bundle stands for. */
export function unpack(fields: BundleFields, warn: (sentence: string) => void): Unpacked {
  const carried = filesIn(fields);
  const carriesConfig = carried.has(CONFIG_FILE);
  const files = carriesConfig ? carried : withConfigKeys(carried, { ...identityKeys(fields), ...statedKeys(fields) });
  let config = readConfigKeys(files);
  for (const path of files.keys()) {
    const cause = whyPrivate(path, config);
    if (cause && files.delete(path)) warn(`${path} is left out: ${cause}`);
  }

  const prompt = fields.system_prompt ?? "";
  const isMissing = (): boolean => prompt !== "" && joinedPrompt(files, config) !== prompt;
  if (isMissing() && !files.has(SYSTEM_PROMPT)) files.set(SYSTEM_PROMPT, Buffer.from(prompt));
  if (isMissing() && promptFilesOf(files, config).absent.some((path) => !whyPrivate(path, config))) {
    files.set(CONFIG_FILE, withOnePrompt(files, config));
    config = configOf(files);
  }
  checkFolder(files);
  return { files, config, carriesConfig };
}

/** The settings that a bundle without a `config.yaml` gives in its fields. */
export function statedKeys({ version, author, model, runtime, skills, tools }: BundleFields): Keys {
  const configured = (tools ?? []).filter(({ config }) => Object.keys(config ?? {}).length > 0);
  return {
    version: version || undefined,
    author: author || undefined,
    model: model || undefined,
    runtime: runtime || undefined,
    skills: skills?.length ? skills.map(({ id }) => id) : undefined,
    tools: tools?.length ? tools.map(({ id }) => id) : undefined,
    tool_configs: configured.length ? Object.fromEntries(configured.map(({ id, config }) => [id, config])) : undefined,
  };
}

/** Rows can hold `a` beside `a/b`, but the disk that the folder is copied to cannot. */
export function checkFolder(files: Folder): void {
  checkFolderSize([...files.values()].map((bytes) => bytes.length));
  for (const path of files.keys()) {
    const above = [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index)).find((one) => files.has(one));
    if (above) throw badRequest(`${above} cannot be both a file and the folder of ${path}`);
  }
}

function identityKeys({ name, description, tier }: BundleFields): Keys {
  return { name, description: description || undefined, tier: tier || 2 };
}

function filesIn({ prompts, skills, binary_files }: BundleFields): Folder {
  const files: Folder = new Map();
  function add(path: string, bytes: Uint8Array): void {
    if (files.has(path)) throw badRequest(`the file ${path} is given twice`);
    files.set(safeRelativePath(path), bytes);
  }
  for (const [path, text] of Object.entries(prompts ?? {})) add(safeRelativePath(path), Buffer.from(text));
  for (const { id, files: own } of skills ?? []) {
    if (/[/\\\p{Cc}]|^\.\.?$/u.test(id)) {
      throw badRequest(`the skill id ${JSON.stringify(truncate(id, 200))} must be the name of a folder, not a path`);
    }
    for (const [path, text] of Object.entries(own ?? {}))
      add(`skills/${id}/${safeRelativePath(path)}`, Buffer.from(text));
  }
  for (const [given, data] of Object.entries(binary_files ?? {})) {
    const path = safeRelativePath(given);
    add(path, fromBase64(data, path));
  }
  return files;
}

function fromBase64(data: string, path: string): Uint8Array {
  try {
    return Uint8Array.fromBase64(data);
  } catch {
    throw badRequest(`${path} in binary_files is not base64`);
  }
}

/** Keeps the comments, unless an alias or a second document marker depends on how the list was written. */
function withOnePrompt(files: Folder, config: Keys): Uint8Array {
  const document = parseDocument(textOf(files.get(CONFIG_FILE)));
  document.set("prompt_files", [SYSTEM_PROMPT]);
  try {
    return Buffer.from(document.toString({ lineWidth: 0 }));
  } catch {
    return withConfigKeys(new Map(), { ...config, prompt_files: [SYSTEM_PROMPT] }).get(CONFIG_FILE) as Uint8Array;
  }
}
