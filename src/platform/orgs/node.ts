import { faultAt, type Place } from "../../infra/files/fault.ts";
import { resolveInside } from "../../infra/files/source.ts";
import type { Point } from "../../protocol/layout.ts";
import { checkFolderSize, type Folder } from "../workspaces/config-folder.ts";
import { readAgentConfig, readConfigKeys, withConfigKeys } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import type { NewWorkspace } from "../workspaces/insert.ts";
import { EXTERNAL } from "../workspaces/row.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import { type Inherited, inherit } from "./defaults.ts";
import { checkAt, fieldsOf } from "./fields.ts";
import type { NodeFields } from "./keys.ts";
import type { OrgFolder } from "./org-folder.ts";
import { expand, type Lookup } from "./variables.ts";
import type { Warnings } from "./warnings.ts";

const SYSTEM_PROMPT = "system-prompt.md";

/** A node of the org file, checked and ready to insert. */
export interface OrgNode {
  place: Place;
  workspace: NewWorkspace & { tier: number; files: Folder; secrets: Record<string, string> };
  canvas: Point | undefined;
  children: OrgNode[];
}

export interface NodeContext {
  defaults: Inherited;
  overrides: { runtime?: string | null; model?: string | null };
  folder: OrgFolder;
  lookup: Lookup;
  warnings: Warnings;
}

/** Leaves `children` empty. */
export function readNode(fields: NodeFields, context: NodeContext): OrgNode {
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
  const secrets = new Map([...folder.dotenv(""), ...folder.dotenv(filesDir)]);
  const files = configFolder(fields, filesDir, settings, context);

  const { config, notes } = checkAt(place, () => readAgentConfig(files));
  const hasPrompt = config.prompt_files.some((path) => files.has(path));
  const remarks = [
    ...(external ? [] : [chooseRuntime(runtime).note, ...notes]),
    !external && !hasPrompt && files.size > 1 && `Its files_dir has no ${config.prompt_files.join(" or ")}.`,
    !external && fields.word("url") && "A url is used only with external: true.",
    fields.word("template") && "This server has no workspace templates, so template is ignored.",
    fields.list("schedules").length > 0 && "This server runs no schedules, so they are skipped.",
    fields.list("channels").length > 0 && "This server has no chat channels, so they are skipped.",
    settings.plugins.length > 0 && "This server installs no plugins, so they are skipped.",
    settings.hasMemories && "This server keeps no memories, so initial_memories are skipped.",
  ];
  for (const remark of remarks) if (remark) warnings.add(remark, name);

  const workspace = {
    name,
    role,
    runtime,
    model: overrides.model || settings.model,
    tier: settings.tier,
    url: external ? fields.word("url") : "",
    max_concurrent_tasks: Math.min(fields.count("max_concurrent_tasks"), 1_000_000),
    ...mount(fields, (variable) => secrets.get(variable) ?? context.lookup(variable), warnings),
    secrets: Object.fromEntries(secrets),
    files,
  };
  return { place, workspace, canvas: canvasOf(fields, warnings), children: [] };
}

function configFolder(fields: NodeFields, filesDir: string, settings: Inherited, context: NodeContext): Folder {
  const [written, place] = [fields.word("files_dir"), fields.place("files_dir")];
  const copied: Folder = written ? context.folder.configFiles(filesDir, place) : new Map();
  if (written && copied.size === 0) context.warnings.at(place, `the files_dir ${written} is missing or has no files`);

  const skills = [...copied.keys()].flatMap((path) => /^skills\/([^/]+)\//.exec(path)?.[1] ?? []);
  const files = withConfigKeys(copied, {
    skills: skills.length > 0 && readConfigKeys(copied).skills == null ? [...new Set(skills)] : undefined,
    category_routing: settings.routing.size > 0 ? Object.fromEntries(settings.routing) : undefined,
    initial_prompt: settings.initialPrompt || undefined,
    idle_prompt: settings.idlePrompt || undefined,
    idle_interval_seconds: settings.idlePrompt ? settings.idleIntervalSeconds : undefined,
  });
  if (fields.word("system_prompt")) files.set(SYSTEM_PROMPT, Buffer.from(fields.text("system_prompt")));
  checkAt(fields.place("name"), () => checkFolderSize([...files.values()].map((bytes) => bytes.length)));
  return files;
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
  if (workspace_access.startsWith("read_")) {
    warnings.add("This server mounts no host folders, so workspace_dir is only stored.", fields.word("name"));
  }
  return { workspace_dir, workspace_access };
}

function canvasOf(fields: NodeFields, warnings: Warnings): Point | undefined {
  const written = fields.raw("canvas");
  const canvas = written && fieldsOf(written, "canvas", ["x", "y"], warnings);
  return canvas && { x: canvas.number("x"), y: canvas.number("y") };
}
