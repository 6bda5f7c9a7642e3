import { parseJsonFile } from "../../infra/bundles/json.ts";
import { tooLarge } from "../../infra/errors.ts";
import { about, faultAt, orRefusal } from "../../infra/files/fault.ts";
import { checkTree } from "../../infra/files/source.ts";
import { decodeText } from "../../infra/files/text.ts";
import { pluginOf, skillOf } from "../../protocol/config-folder.ts";
import { isObject } from "../../protocol/values.ts";
import { checkSize, filesBelow, skillsIn } from "../templates/folder.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { isNothing, merged, missingFrom, type Settings, unmerged } from "./claude-settings.ts";
import type { Plugin } from "./plugin.ts";
import { blockOf, CLAUDE_FILE, withBlock } from "./prompt-blocks.ts";
import { isPluginName } from "./source.ts";

const MAX_PLUGINS = 100;
const FRAGMENT_FILE = "settings-fragment.json";
const SETTINGS_FILE = ".claude/settings.json";
export const RECEIPT_FILE = ".installed.json";
const COPIES = /^(skills|\.claude\/(hooks|commands))\//;

/** What a plugin put outside its own folder, so that removing it takes nothing that was there before. */
interface Receipt {
  files: string[];
  settings: Settings;
}

export function homeOf(name: string): string {
  return `plugins/${name}/`;
}

export function pluginsIn(paths: Iterable<string>): string[] {
  return [...new Set([...paths].map(pluginOf))].filter(isPluginName).sort();
}

/** The config folder with this plugin in it, in place of any other version. */
export function withPlugin(before: Folder, { info: { name }, files }: Plugin): Folder {
  return about(`the plugin ${name}`, () => {
    checkSize(files);
    const folder = new Map(before);
    takeOut(folder, name);
    if (pluginsIn(folder.keys()).length >= MAX_PLUGINS) throw tooLarge(`a workspace may have ${MAX_PLUGINS} plugins`);
    for (const [path, bytes] of files) if (path !== RECEIPT_FILE) folder.set(homeOf(name) + path, bytes);
    takeEffect(folder, name);
    // An earlier version may have stood in another plugin's way.
    const result = before.has(homeOf(name) + RECEIPT_FILE) ? withEffects(folder) : folder;
    checkSize(result);
    checkTree(result);
    return result;
  });
}

export function withoutPlugin(before: Folder, name: string): Folder {
  const folder = new Map(before);
  takeOut(folder, name);
  return withEffects(folder);
}

/** The folder with whatever its plugins bring and it lacks. One whose files have been spoilt is passed over. */
export function withEffects(before: Folder): Folder {
  const folder = new Map(before);
  for (const name of pluginsIn(before.keys()).slice(0, MAX_PLUGINS)) orRefusal(() => takeEffect(folder, name));
  return folder;
}

/** Changes nothing if it refuses. */
function takeEffect(folder: Folder, name: string): void {
  const files = filesBelow(folder, homeOf(name));
  const fragment = objectIn(files, FRAGMENT_FILE);
  const settings = isNothing(fragment) ? {} : objectIn(folder, SETTINGS_FILE);
  const added = missingFrom(
    settings,
    JSON.parse(JSON.stringify(fragment).replace(/\$\{CLAUDE_DIR\}/g, "/configs/.claude")),
  );
  const block = blockOf(name, files);
  if (block) setBlock(folder, name, block);
  if (!isNothing(added)) setJson(folder, SETTINGS_FILE, merged(settings, added));

  const present = new Set([...folder.keys()].map(skillOf));
  const offered = new Set(skillsIn([...files.keys()]).filter((id) => !present.has(id)));
  const receipt = receiptIn(folder, name);
  for (const [path, bytes] of files) {
    const copy = /^(hooks\/|commands\/[^/]+\.md$)/.test(path) ? `.claude/${path}` : offered.has(skillOf(path)) && path;
    if (!copy || folder.has(copy)) continue;
    folder.set(copy, bytes);
    receipt.files.push(copy);
  }
  const next: Receipt = { files: [...new Set(receipt.files)].sort(), settings: merged(receipt.settings, added) };
  setJson(folder, homeOf(name) + RECEIPT_FILE, { ...next });
}

function takeOut(folder: Folder, name: string): void {
  const { files, settings } = receiptIn(folder, name);
  if (!isNothing(settings)) setJson(folder, SETTINGS_FILE, unmerged(objectIn(folder, SETTINGS_FILE), settings));
  orRefusal(() => setBlock(folder, name, ""));
  for (const path of [...files, ...folder.keys().filter((path) => path.startsWith(homeOf(name)))]) folder.delete(path);
}

/** The agent can write this file, so it is believed only about paths that a plugin can bring. */
function receiptIn(folder: Folder, name: string): Receipt {
  const { files, settings } = orRefusal(() => objectIn(folder, homeOf(name) + RECEIPT_FILE)) as Settings;
  return {
    files: Array.isArray(files) ? files.filter((path) => typeof path === "string" && COPIES.test(path)) : [],
    settings: isObject(settings) ? settings : {},
  };
}

function setBlock(folder: Folder, name: string, block: string): void {
  const before = decodeText(folder.get(CLAUDE_FILE) ?? new Uint8Array(), CLAUDE_FILE);
  const after = withBlock(before, name, block);
  if (after === before) return;
  if (after) folder.set(CLAUDE_FILE, Buffer.from(after));
  else folder.delete(CLAUDE_FILE);
}

function objectIn(folder: Folder, file: string): Settings {
  const bytes = folder.get(file);
  const value = bytes?.length ? parseJsonFile(bytes, file) : {};
  if (isObject(value)) return value;
  throw faultAt({ file, line: 1 }, "expected a JSON object");
}

function setJson(folder: Folder, file: string, value: Settings): void {
  if (isNothing(value)) folder.delete(file);
  else folder.set(file, Buffer.from(`${JSON.stringify(value, null, 2)}\n`));
}
