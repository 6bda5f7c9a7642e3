import { CONFIG_FILE, SYSTEM_PROMPT } from "../../protocol/config-folder.ts";
import type { Plugin } from "../plugins/plugin.ts";
import { withPlugins } from "../plugins/supply.ts";
import { checkSize } from "../templates/folder.ts";
import { checkTemplateName, defaultTemplateOf } from "../templates/templates.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { withConfigKeys } from "../workspaces/config-yaml.ts";
import { identityOf, type NewWorkspace } from "../workspaces/insert.ts";
import type { Inherited } from "./defaults.ts";
import { checkAt } from "./fields.ts";
import type { NodeFields } from "./keys.ts";
import type { Library } from "./library.ts";
import type { OrgFolder } from "./org-folder.ts";
import type { Warnings } from "./warnings.ts";

const EMPTY: Folder = new Map();

/** A config folder before its plugins are put in. */
export interface Recipe {
  files: Folder;
  plugins: Plugin[];
}

interface NodeFacts {
  workspace: NewWorkspace & { runtime: string };
  rootName: string;
  filesDir: string;
  settings: Inherited;
}

export type MakeConfig = (
  fields: NodeFields,
  facts: NodeFacts,
) => Promise<{ template: string; recipe: Recipe; files: Folder }>;

export function createMakeConfig(folder: OrgFolder, library: Library, warnings: Warnings): MakeConfig {
  /** By starting folder and plugin names, which most nodes share. */
  const equipped = new Map<Folder, Map<string, Folder>>();

  async function startOf(fields: NodeFields, { filesDir, workspace }: NodeFacts): Promise<[Folder, string]> {
    const [written, named] = [fields.word("files_dir"), fields.word("template")];
    checkAt(fields.place("template"), () => checkTemplateName(named));
    const copied = written ? folder.configFiles(filesDir, fields.place("files_dir")) : EMPTY;
    if (copied.size > 0) {
      if (named) warnings.add("Its template is not used, since it has a files_dir.", workspace.name);
      return [copied, ""];
    }
    if (written) warnings.at(fields.place("files_dir"), `the files_dir ${written} is missing or has no files`);
    for (const id of [named, defaultTemplateOf(workspace.runtime)].filter(Boolean)) {
      const files = await library.template(id);
      if (files) return [files, id];
      if (id === named) warnings.add(`This server has no template called ${JSON.stringify(id)}.`, workspace.name);
    }
    return [EMPTY, ""];
  }

  return async (fields, facts) => {
    const { workspace, rootName, settings } = facts;
    const [start, template] = await startOf(fields, facts);
    const plugins = library.plugins(rootName)(start, settings.plugins, (why) => warnings.add(why, workspace.name));
    const configured = withConfigKeys(start, {
      ...identityOf(workspace),
      version: "1.0.0",
      category_routing: settings.routing.size > 0 ? Object.fromEntries(settings.routing) : undefined,
      initial_prompt: settings.initialPrompt || undefined,
      idle_prompt: settings.idlePrompt || undefined,
      idle_interval_seconds: settings.idlePrompt ? settings.idleIntervalSeconds : undefined,
    });
    const own = [...configured].filter(([path]) => path === CONFIG_FILE);
    if (fields.word("system_prompt")) own.push([SYSTEM_PROMPT, Buffer.from(fields.text("system_prompt"))]);

    return checkAt(fields.place("name"), () => {
      const key = plugins.map(({ info }) => info.name).join();
      const shared = equipped.getOrInsert(start, new Map()).getOrInsertComputed(key, () => withPlugins(start, plugins));
      const files = new Map([...shared, ...own]);
      checkSize(files);
      return { template, files, recipe: { files: new Map([...start, ...own]), plugins } };
    });
  };
}
