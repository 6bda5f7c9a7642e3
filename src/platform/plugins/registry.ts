import { join } from "node:path";
import { notFound, Refusal, tooLarge } from "../../infra/errors.ts";
import { diskSource, foldersIn } from "../../infra/files/disk-source.ts";
import { about, orRefusal } from "../../infra/files/fault.ts";
import type { Log } from "../../infra/log.ts";
import type { PluginInfo } from "../../protocol/plugin.ts";
import { describeSize } from "../../protocol/sizes.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { readInfo } from "./manifest.ts";
import { type Plugin, readPlugin } from "./plugin.ts";
import type { PluginSettings } from "./settings.ts";
import { checkPluginName } from "./source.ts";

/** The operator's folder of plugins, read afresh at each call. */
export interface Registry {
  /** A broken plugin is logged and left out. */
  list(): PluginInfo[];
  load(name: string, manifestHash?: string | null): Plugin;
}

export function createRegistry({ registryDir, maxBytes }: PluginSettings, log: Log): Registry {
  function filesOf(name: string): Folder {
    const source = diskSource(join(registryDir, name));
    const files: Folder = new Map();
    let size = 0;
    for (const path of source.list("")) {
      const bytes = source.read(path) ?? new Uint8Array();
      size += bytes.length;
      if (size > maxBytes) throw tooLarge(`it is larger than ${describeSize(maxBytes)}`);
      files.set(path, bytes);
    }
    return files;
  }

  return {
    list: () =>
      foldersIn(registryDir).flatMap((name) => {
        const source = diskSource(join(registryDir, name));
        const info = orRefusal(() => readInfo(checkPluginName(name), source.list(""), source.read));
        if (!(info instanceof Refusal)) return [info];
        log.warn("a plugin is broken, and left out of the list", { plugin: name, cause: info.message });
        return [];
      }),

    load(name, manifestHash) {
      if (!foldersIn(registryDir).includes(checkPluginName(name))) {
        throw notFound(`the plugin ${name} is not in this server's registry`);
      }
      const files = about(`the plugin ${name}`, () => filesOf(name));
      return readPlugin(name, files, manifestHash);
    },
  };
}
