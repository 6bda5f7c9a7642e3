import { about } from "../../infra/files/fault.ts";
import type { FileSource } from "../../infra/files/source.ts";
import type { WorkspaceTemplate } from "../../protocol/template.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import { isObject } from "../../protocol/values.ts";
import type { Folder } from "../workspaces/config-folder.ts";
import { mapping, names, positive, text } from "../workspaces/config-values.ts";
import { readAgentConfig, readConfigKeys } from "../workspaces/config-yaml.ts";
import { checkFields } from "../workspaces/fields.ts";
import { BUILTIN } from "../workspaces/runtimes.ts";
import { copyFolder } from "./folder.ts";

export interface Template {
  summary: WorkspaceTemplate;
  /** Workspaces may share it, so copy it before changing it. */
  files: Folder;
}

export function templateIdOf(name: string): string {
  const spaced = name.trim().toLowerCase().replaceAll(" ", "-");
  return spaced.replace(/[^a-z0-9_-]/g, "") || "unnamed";
}

export function readTemplate(id: string, source: FileSource): Template {
  return about(`the template ${id}`, () => {
    const files = copyFolder(source, "");
    return { files, summary: summarise(id, files) };
  });
}

export function summarise(id: string, files: Folder): WorkspaceTemplate {
  const keys = readConfigKeys(files);
  const { description, model, skills, required_env, provision_timeout_seconds } = readAgentConfig(files).config;
  const runtime = text(keys.runtime) || BUILTIN;
  checkFields({ runtime, model });
  const models = [mapping(keys.runtime_config).models].flat().flatMap((entry) => {
    const choice = isObject(entry) ? entry : { id: entry };
    const [id, name, needs] = [text(choice.id), text(choice.name), names(choice.required_env)];
    return id ? [{ id, name: name || undefined, required_env: needs.length > 0 ? needs : undefined }] : [];
  });
  return {
    id,
    name: text(keys.name) || id,
    description,
    tier: positive(keys.tier) ?? DEFAULT_TIER,
    runtime,
    model,
    skills,
    skill_count: skills.length,
    models: models.length > 0 ? models : undefined,
    required_env: required_env.length > 0 ? required_env : undefined,
    provision_timeout_seconds: provision_timeout_seconds ?? undefined,
  };
}
