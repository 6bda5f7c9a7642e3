import type { Tx } from "../../infra/database/database.ts";
import { notFound } from "../../infra/errors.ts";
import { unlessRefused } from "../../infra/files/fault.ts";
import { checkTree } from "../../infra/files/source.ts";
import { createRebuild, type RebuildDeps } from "../orgs/origins.ts";
import { withEffects } from "../plugins/effects.ts";
import { withPlugins } from "../plugins/supply.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { text } from "../workspaces/config-values.ts";
import { readAgentConfig, readConfigKeys, withConfigKeys } from "../workspaces/config-yaml.ts";
import { identityOf } from "../workspaces/insert.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { changeFolder } from "./folder.ts";
import { templateIdOf } from "./template.ts";
import { checkTemplateName, defaultTemplateOf } from "./templates.ts";

export interface RefreshOptions {
  template?: string | null;
  apply_template?: boolean;
  rebuild_config?: boolean;
}

/** New files for a workspace, read beforehand and then written as part of its restart. */
export interface Refresh {
  /** The template that they come from. */
  source: string;
  warnings: string[];
  write(tx: Tx, row: WorkspaceRow): Promise<void>;
}

/** Gives nothing when the options ask for nothing, or no template matches. Files that the source lacks stay. */
export function createRefresh(
  deps: RebuildDeps,
): (id: string, options: RefreshOptions) => Promise<Refresh | undefined> {
  const { workspaces, templates, plugins } = deps;
  const rebuild = createRebuild(deps);

  function overlay(tx: Tx, row: WorkspaceRow, make: (before: Folder) => Folder): Promise<void> {
    return changeFolder(workspaces.folders, tx, row.id, (before) => {
      const folder = withEffects(withConfigKeys(make(before), identityOf(row)));
      checkTree(folder);
      // Refuses a folder with which the agent could not start.
      readAgentConfig(folder);
      return folder;
    });
  }

  return async (id, { template: named, apply_template, rebuild_config }) => {
    checkTemplateName(named);
    if (!named && !apply_template && !rebuild_config) return undefined;
    const found = await workspaces.require(id);
    if (rebuild_config && !named) {
      const { dir, recipe, warnings } = await rebuild(found);
      const make = (before: Folder): Folder => withPlugins(new Map([...before, ...recipe.files]), recipe.plugins);
      return { source: dir, warnings, write: (tx, row) => overlay(tx, row, make) };
    }

    const matching = [found.template, templateIdOf(found.name), defaultTemplateOf(found.runtime)];
    const template = await templates.find(...(named ? [named] : matching));
    if (!template && named) throw notFound(`there is no template called ${JSON.stringify(named)}`);
    if (!template) return undefined;
    const warnings: string[] = [];
    const supply = plugins.supply(await plugins.allowlists.covering(found));
    const chosen = supply(template.files, [], (warning) => warnings.push(warning));
    return {
      source: template.summary.id,
      warnings,
      async write(tx, row) {
        await workspaces.set(tx, row.id, { template: template.summary.id });
        await overlay(tx, row, (before) => {
          // Applying a template is also the way to mend a config.yaml that no longer parses.
          const old = unlessRefused(() => readConfigKeys(before), {});
          const keys = { ...old, ...readConfigKeys(template.files), ...(text(old.model) ? { model: old.model } : {}) };
          return withPlugins(withConfigKeys(new Map([...before, ...template.files]), keys), chosen);
        });
      },
    };
  };
}
