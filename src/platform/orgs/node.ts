import { faultAt, type Place } from "../../infra/files/fault.ts";
import { resolveInside } from "../../infra/files/source.ts";
import type { Point } from "../../protocol/layout.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import type { NewWorkspace } from "../workspaces/insert.ts";
import { EXTERNAL } from "../workspaces/row.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import { type OrgChannel, readChannels } from "./channels.ts";
import type { MakeConfig, Recipe } from "./config.ts";
import { type Inherited, inherit } from "./defaults.ts";
import { checkAt, fieldsOf } from "./fields.ts";
import type { NodeFields } from "./keys.ts";
import type { OrgMemory } from "./memories.ts";
import type { OrgFolder } from "./org-folder.ts";
import { type OrgSchedule, readSchedules } from "./schedules.ts";
import { expand, type Lookup } from "./variables.ts";
import type { Warnings } from "./warnings.ts";

/** A node of the org file, checked and ready to insert. */
export interface OrgNode {
  place: Place;
  /** From its root's down to its own. */
  names: string[];
  workspace: NewWorkspace & { tier: number; files: Folder; secrets: Record<string, string> };
  recipe: Recipe;
  memories: OrgMemory[];
  schedules: OrgSchedule[];
  channels: OrgChannel[];
  canvas: Point | undefined;
  children: OrgNode[];
}

export interface NodeContext {
  defaults: Inherited;
  overrides: { runtime?: string | null; model?: string | null };
  folder: OrgFolder;
  makeConfig: MakeConfig;
  lookup: Lookup;
  warnings: Warnings;
}

/** Leaves `children` empty. `above` names its ancestors, the root first. */
export async function readNode(fields: NodeFields, above: string[], context: NodeContext): Promise<OrgNode> {
  const { defaults, overrides, folder, warnings } = context;
  const place = fields.place("name");
  const name = fields.word("name");
  const role = fields.text("role").trim();
  if (!name) throw faultAt(place, "this workspace has no name");
  checkAt(place, () => checkFields({ name }));
  checkAt(fields.place("role"), () => checkFields({ role }));

  const filesDir = checkAt(fields.place("files_dir"), () => resolveInside("", fields.word("files_dir")));
  const settings = inherit(defaults, fields, filesDir, context);
  const external = fields.flag("external") || chooseRuntime(settings.runtime).effective === EXTERNAL;
  const runtime = external ? EXTERNAL : overrides.runtime || settings.runtime;
  const secrets = folder.secrets(filesDir);
  const lookup: Lookup = (variable) =>
    Object.hasOwn(secrets, variable) ? secrets[variable] : context.lookup(variable);
  const identity = { name, role, runtime, model: overrides.model || settings.model, tier: settings.tier };
  const facts = { workspace: identity, rootName: above[0] ?? name, filesDir, settings };
  const { template, recipe, files } = await context.makeConfig(fields, facts);

  const { config, notes } = checkAt(place, () => readAgentConfig(files));
  const hasPrompt = config.prompt_files.some((path) => files.has(path));
  const remarks = [
    ...(external ? [] : [chooseRuntime(runtime).note, ...notes]),
    !external && !hasPrompt && recipe.files.size > 1 && `Its files have no ${config.prompt_files.join(" or ")}.`,
    !external && fields.word("url") && "A url is used only with external: true.",
  ];
  for (const remark of remarks) if (remark) warnings.add(remark, name);

  return {
    place,
    names: [...above, name],
    workspace: {
      ...identity,
      ...mount(fields, lookup, warnings),
      url: external ? fields.word("url") : "",
      max_concurrent_tasks: Math.min(fields.count("max_concurrent_tasks"), 1_000_000),
      provision_timeout_seconds: config.provision_timeout_seconds,
      template,
      secrets,
      files,
      configured: true,
    },
    recipe,
    memories: settings.memories,
    schedules: readSchedules(fields.list("schedules"), filesDir, context),
    channels: readChannels(fields.list("channels"), lookup, warnings),
    canvas: canvasOf(fields, warnings),
    children: [],
  };
}

function mount(
  fields: NodeFields,
  lookup: Lookup,
  warnings: Warnings,
): Pick<NewWorkspace, "workspace_dir" | "workspace_access"> {
  const place = fields.place("workspace_dir");
  const { text: workspace_dir, missing } = expand(fields.word("workspace_dir"), lookup);
  if (missing.length > 0) {
    const unset = `workspace_dir refers to ${missing.join(" and ")}, which is not set`;
    // What is left of such a path would name some other folder.
    if (workspace_dir) throw faultAt(place, `${unset}; set it in .env or in the environment`);
    warnings.add(`Its ${unset}, so it gets a private folder.`, fields.word("name"));
    return {};
  }
  const workspace_access = fields.word("workspace_access").toLowerCase().replace("-", "_");
  checkAt(place, () => checkFields({ workspace_dir }));
  checkAt(fields.place("workspace_access"), () => checkFields({ workspace_dir, workspace_access }));
  return { workspace_dir, workspace_access };
}

function canvasOf(fields: NodeFields, warnings: Warnings): Point | undefined {
  const written = fields.raw("canvas");
  const canvas = written && fieldsOf(written, "canvas", ["x", "y"], warnings);
  return canvas && { x: canvas.number("x"), y: canvas.number("y") };
}
