import { Refusal } from "../../infra/errors.ts";
import { orRefusal } from "../../infra/files/fault.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { names } from "../workspaces/config-values.ts";
import { readConfigKeys } from "../workspaces/config-yaml.ts";
import type { Admit } from "./allowlists.ts";
import { pluginsIn, withEffects, withPlugin } from "./effects.ts";
import type { Plugin } from "./plugin.ts";

/**
 * The plugins for a folder that is being made: those that its `config.yaml` names and it does not carry, then `wanted`.
 * One that is missing, broken or not allowed is skipped with a warning.
 */
export type Supply = (folder: Folder, wanted: string[], warn: (sentence: string) => void) => Plugin[];

/** Reads each plugin once, so keep the result for one request only. */
export function createSupplier(load: (name: string) => Plugin): (admit?: Admit) => Supply {
  const loaded = new Map<string, Plugin | Refusal>();
  const listed = new WeakMap<Folder, string[]>();

  function listedIn(folder: Folder): string[] {
    const carried = pluginsIn(folder.keys());
    return names(readConfigKeys(folder).plugins).filter((name) => !carried.includes(name));
  }

  return (admit) => (folder, wanted, warn) =>
    [...new Set([...listed.getOrInsertComputed(folder, listedIn), ...wanted])].flatMap((name) => {
      const plugin =
        orRefusal(() => admit?.(name)) ?? loaded.getOrInsertComputed(name, () => orRefusal(() => load(name)));
      if (!(plugin instanceof Refusal)) return [plugin];
      warn(`A plugin is skipped: ${plugin.message}.`);
      return [];
    });
}

/** Also gives effect to the plugins that the folder carries itself. */
export function withPlugins(folder: Folder, plugins: Plugin[]): Folder {
  return plugins.reduce((sofar, plugin) => withPlugin(sofar, plugin), withEffects(folder));
}
