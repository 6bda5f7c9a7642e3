import type { Admit } from "../plugins/allowlists.ts";
import type { Plugins } from "../plugins/plugins.ts";
import { createSupplier, type Supply } from "../plugins/supply.ts";
import type { Templates } from "../templates/templates.ts";
import type { Folder } from "../workspaces/config-folder.ts";

/** What an org file can name that lies on the server, outside the org's own folder. */
export interface Library {
  template(id: string): Promise<Folder | undefined>;
  /** For the workspaces below the root with this name. */
  plugins(rootName: string): Supply;
}

/** For a reading that only asks what the org's own folder holds. */
export const NO_LIBRARY: Library = { template: async () => undefined, plugins: () => () => [] };

/** Reads each template and plugin once, so keep it for one request only. */
export function openLibrary(
  { templates, plugins }: { templates: Templates; plugins: Plugins },
  allowlistOf: (rootName: string) => Admit | undefined,
): Library {
  const found = new Map<string, Promise<Folder | undefined>>();
  const supplier = createSupplier(plugins.registry.load);
  return {
    template: (id) => found.getOrInsertComputed(id, async () => (await templates.find(id))?.files),
    plugins: (rootName) => supplier(allowlistOf(rootName)),
  };
}
