import { posix } from "node:path";
import { SYSTEM_PROMPT } from "../protocol/config-folder.ts";
import type { Setup } from "../protocol/link.ts";
import { type ConfigFiles, configFiles } from "./config-files.ts";
import { type Plugin, readPlugins } from "./plugins.ts";
import { parseSkill, type Skill, suitsRuntime } from "./skills.ts";

const NOTE_FILES = ["MEMORY.md", "USER.md"];

/** Who this agent is, from the server's latest `setup`. */
export interface Profile extends Omit<Setup, "files"> {
  /** The config folder: relative path to content in base64. */
  files: Map<string, string>;
  /** The texts of the prompt files, then of the note files. */
  prompts: string[];
  plugins: Plugin[];
  /** A sentence for each plugin that is left out. */
  pluginNotes: string[];
  skills: Skill[];
  warnings: string[];
}

/** A file that is missing or cannot be read is left out, with a warning. */
export function readProfile(setup: Setup): Profile {
  const { workspace, config } = setup;
  const files = new Map(Object.entries(setup.files));
  const warnings: string[] = [];
  const folder = configFiles(files, (warning) => warnings.push(warning));
  const runtimes = [workspace.runtime, workspace.effective_runtime];

  const prompts = readPrompts(folder, config.prompt_files);
  const installed = readPlugins(folder);
  const plugins = installed.filter((plugin) => suitsRuntime(plugin, runtimes));
  const pluginNotes = installed
    .filter((plugin) => !plugins.includes(plugin))
    .map((plugin) => `The plugin ${plugin.name} is not loaded: it is made for ${plugin.runtimes.join(", ")}.`);
  const skills = readSkills(folder, config.skills, plugins).filter((skill) => suitsRuntime(skill, runtimes));
  const role = workspace.role || config.role || null;
  return { ...setup, workspace: { ...workspace, role }, files, prompts, plugins, pluginNotes, skills, warnings };
}

function readPrompts(folder: ConfigFiles, names: string[]): string[] {
  // An agent with only a name and a role is complete.
  const expected = names.join() === SYSTEM_PROMPT ? [] : names;
  for (const name of expected) if (!folder.find(name)) folder.warn(`${name} is missing`);
  const paths = [...names, ...NOTE_FILES].flatMap((name) => folder.find(name) ?? []);
  return [...new Set(paths)].flatMap((path) => folder.read(path) || []);
}

/** The listed ones, then the plugins'. For each id, a folder under `skills/` wins, and then the first plugin. */
function readSkills(folder: ConfigFiles, listed: string[], plugins: Plugin[]): Skill[] {
  const offered = plugins.flatMap(({ skills }) => skills);
  return [...new Set([...listed, ...offered.map(({ id }) => id)])].flatMap((id) => {
    const path = folder.find(`skills/${id}/SKILL.md`) ?? offered.find((skill) => skill.id === id)?.path;
    if (path === undefined) folder.warn(`skills/${id}/SKILL.md is missing`);
    const text = path && folder.read(path);
    if (path === undefined || text === undefined) return [];
    const home = posix.dirname(path);
    const hasMore = folder.paths.some((other) => other !== path && other.startsWith(`${home}/`));
    return { ...parseSkill({ id, path, text }, folder.warn), ...(hasMore ? { folder: home } : {}) };
  });
}
