import type { Environment } from "../../infra/environment.ts";
import { badRequest, notFound } from "../../infra/errors.ts";
import { unlessRefused } from "../../infra/files/fault.ts";
import type { InstalledPlugin, InstallPlugin, PluginInfo } from "../../protocol/plugin.ts";
import type { Base } from "../base.ts";
import { changeFolder } from "../templates/folder.ts";
import { isExternal } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { type Admit, type Allowlists, createAllowlists } from "./allowlists.ts";
import { homeOf, pluginsIn, withoutPlugin, withPlugin } from "./effects.ts";
import { createGitHub } from "./github.ts";
import { bareInfo, readInfo, supports } from "./manifest.ts";
import { type Plugin, readPlugin } from "./plugin.ts";
import { createRegistry, type Registry } from "./registry.ts";
import { type PluginSettings, readPluginSettings } from "./settings.ts";
import { type AgentFolder, createAgentFolder } from "./shared.ts";
import { checkPluginName, type PluginSource, parseSource } from "./source.ts";
import { createSupplier, type Supply } from "./supply.ts";

/** The server never runs anything of a plugin. */
export interface Plugins {
  settings: PluginSettings;
  registry: Registry;
  allowlists: Allowlists;
  agentFolder: AgentFolder;
  /** From the registry, for a folder that is made from a template. */
  supply(admit?: Admit): Supply;
  installed(workspaceId: string): Promise<InstalledPlugin[]>;
  install(workspaceId: string, request: InstallPlugin, byAdmin: boolean): Promise<PluginSource>;
  uninstall(workspaceId: string, name: string): Promise<void>;
  /** A gzipped tar. */
  download(
    workspaceId: string,
    request: { name: string; source?: string },
    byAdmin: boolean,
  ): Promise<{ source: PluginSource; archive: Uint8Array<ArrayBuffer> }>;
}

type Deps = Pick<Base, "db" | "clock" | "log" | "settings" | "stopping"> & { env: Environment; workspaces: Workspaces };

export function createPlugins(deps: Deps): Plugins {
  const { db, workspaces } = deps;
  const settings = readPluginSettings(deps.env, deps.settings.dataDir);
  const registry = createRegistry(settings, deps.log);
  const allowlists = createAllowlists(deps);
  const fetchRepository = createGitHub(settings, deps.stopping);

  async function obtain(id: string, source: PluginSource, byAdmin: boolean, hash?: string | null): Promise<Plugin> {
    const { name, github } = source;
    (await allowlists.covering(await workspaces.require(id)))(name);
    return github ? readPlugin(name, await fetchRepository(github, byAdmin), hash) : registry.load(name, hash);
  }

  async function inFolder(id: string): Promise<PluginInfo[]> {
    const paths = [...(await workspaces.folders.sizes(id)).keys()];
    const described = paths.filter((path) => /^plugins\/[^/]+\/(plugin\.yaml|(.*\/)?SKILL\.md)$/.test(path));
    const files = await workspaces.folders.pick(id, described);
    return pluginsIn(paths).map((name) => {
      const home = homeOf(name);
      const own = described.flatMap((path) => (path.startsWith(home) ? [path.slice(home.length)] : []));
      // One whose manifest has been spoilt must still show, so that it can be removed.
      return unlessRefused(() => readInfo(name, own, (path) => files.get(home + path)), bareInfo(name));
    });
  }

  return {
    settings,
    registry,
    allowlists,
    agentFolder: createAgentFolder(settings, { ...deps, allowlists }),
    supply: (admit) => createSupplier(registry.load)(admit),

    async installed(id) {
      const { runtime } = await workspaces.require(id);
      const records = await db.read
        .selectFrom("plugin_records")
        .select("info")
        .where("workspace_id", "=", id)
        .execute();
      const all: PluginInfo[] = [...(await inFolder(id)), ...records.map(({ info }) => JSON.parse(info))];
      return [...new Map(all.map((info) => [info.name, info])).values()]
        .sort((a, b) => (a.name < b.name ? -1 : 1))
        .map((info) => ({ ...info, supported_on_runtime: supports(info, runtime) }));
    },

    async install(workspace_id, request, byAdmin) {
      const source = parseSource(request.source, settings.allowUnpinned);
      const plugin = await obtain(workspace_id, source, byAdmin, request.sha256);
      await db.write(async (tx) => {
        const row = await workspaces.require(workspace_id, tx.sql);
        (await allowlists.covering(row, tx.sql))(source.name);
        const key = { workspace_id, name: source.name };
        await tx.sql
          .deleteFrom("plugin_records")
          .where((record) => record.and(key))
          .execute();
        const recordOnly = isExternal(row) && row.delivery_mode !== "link";
        if (recordOnly)
          await tx.sql
            .insertInto("plugin_records")
            .values({ ...key, info: JSON.stringify(plugin.info) })
            .execute();
        await changeFolder(workspaces.folders, tx, workspace_id, (folder) =>
          recordOnly ? folder : withPlugin(folder, plugin),
        );
      });
      return source;
    },

    uninstall: (workspace_id, name) =>
      db.write(async (tx) => {
        checkPluginName(name);
        await workspaces.require(workspace_id, tx.sql);
        const records = tx.sql.deleteFrom("plugin_records").where((record) => record.and({ workspace_id, name }));
        const recorded = await records.returning("name").executeTakeFirst();
        await changeFolder(workspaces.folders, tx, workspace_id, (folder) => {
          if (recorded || pluginsIn(folder.keys()).includes(name)) return withoutPlugin(folder, name);
          throw notFound(`the plugin ${name} is not installed in this workspace`);
        });
      }),

    async download(id, request, byAdmin) {
      const requested_name = checkPluginName(request.name);
      const source = parseSource(request.source || requested_name, settings.allowUnpinned);
      if (source.name !== requested_name) {
        throw badRequest(`${source.text} is the plugin ${source.name}, not ${requested_name}`, {
          resolved_name: source.name,
          requested_name,
        });
      }
      const { original } = await obtain(id, source, byAdmin);
      return { source, archive: await new Bun.Archive(Object.fromEntries(original), { compress: "gzip" }).bytes() };
    },
  };
}
