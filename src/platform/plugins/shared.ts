import { Refusal } from "../../infra/errors.ts";
import { foldersIn } from "../../infra/files/disk-source.ts";
import { orRefusal } from "../../infra/files/fault.ts";
import type { Log } from "../../infra/log.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Allowlists } from "./allowlists.ts";
import { pluginsIn, withPlugin } from "./effects.ts";
import { supports } from "./manifest.ts";
import { createRegistry } from "./registry.ts";
import type { PluginSettings } from "./settings.ts";

/**
 * The config folder as its agent gets it: with the operator's shared plugins, which are never stored.
 * `notes` has a sentence for each that is broken, not allowed or too large.
 */
export type AgentFolder = (row: WorkspaceRow) => Promise<{ folder: Folder; notes: string[] }>;

interface Deps {
  log: Log;
  workspaces: Workspaces;
  allowlists: Allowlists;
}

export function createAgentFolder(settings: PluginSettings, { log, workspaces, allowlists }: Deps): AgentFolder {
  return async (row) => {
    let folder = await workspaces.folders.read(row.id);
    const notes: string[] = [];
    if (!settings.sharedDir) return { folder, notes };

    const shared = createRegistry({ ...settings, registryDir: settings.sharedDir }, log);
    const admit = await allowlists.covering(row);
    const own = pluginsIn(folder.keys());
    for (const name of foldersIn(settings.sharedDir).filter((one) => !own.includes(one))) {
      const next = orRefusal(() => {
        admit(name);
        const plugin = shared.load(name);
        const suits = supports(plugin.info, row.runtime) || supports(plugin.info, row.effective_runtime);
        return suits ? withPlugin(folder, plugin) : folder;
      });
      if (next instanceof Refusal) notes.push(`A shared plugin is skipped: ${next.message}.`);
      else folder = next;
    }
    return { folder, notes };
  };
}
