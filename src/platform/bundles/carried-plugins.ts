import { Refusal } from "../../infra/errors.ts";
import { orRefusal } from "../../infra/files/fault.ts";
import type { Admit } from "../plugins/allowlists.ts";
import { pluginsIn, RECEIPT_FILE, withEffects, withoutPlugin } from "../plugins/effects.ts";
import type { Folder } from "../workspaces/config-folder.ts";

const HOOK_SOURCE = /^(plugins\/[^/]+\/)(?:hooks\/|commands\/|settings-fragment\.json$)/;

const isHook = (path: string): boolean => path.startsWith(".claude/");

/**
 * A bundle leaves out top-level dot entries, so what its plugins put under `.claude/` is made again: in place of what
 * their earlier versions put in `present`. A plugin that was never installed also gets the receipt that removal needs.
 */
export function pluginHooks(carried: Folder, present: Folder = new Map()): Folder {
  const names = pluginsIn(carried.keys());
  if (names.length === 0) return new Map();
  const cleared = names.reduce(withoutPlugin, present);
  const homes = [...carried.keys()].flatMap((path) => HOOK_SOURCE.exec(path)?.[1] ?? []);
  const receipts = new Set(homes.map((home) => home + RECEIPT_FILE).filter((path) => !carried.has(path)));
  const effects = withEffects(new Map([...cleared, ...carried]));
  return new Map([...effects].filter(([path]) => isHook(path) || receipts.has(path)));
}

/** The folder less what an import makes again, which an export need not warn of. */
export function withoutPluginHooks(folder: Folder): Folder {
  const made = pluginHooks(new Map([...folder].filter(([path]) => !isHook(path))));
  return new Map(
    [...folder].filter(([path, bytes]) => !made.has(path) || Buffer.compare(made.get(path) as Uint8Array, bytes) !== 0),
  );
}

export function withAllowedPlugins(carried: Folder, admit: Admit, warn: (sentence: string) => void): Folder {
  return pluginsIn(carried.keys()).reduce((folder, name) => {
    const refusal = orRefusal(() => admit(name));
    if (!(refusal instanceof Refusal)) return folder;
    warn(`A plugin is skipped: ${refusal.message}.`);
    return withoutPlugin(folder, name);
  }, carried);
}
