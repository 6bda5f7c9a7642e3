import { posix } from "node:path";
import { decodeText } from "../infra/files/text.ts";
import type { Setup } from "../protocol/link.ts";
import { messageOf } from "../protocol/values.ts";
import { parseSkill, type Skill, suitsRuntime } from "./skills.ts";

const NOTE_FILES = ["MEMORY.md", "USER.md"];

/** Who this agent is, from the server's latest `setup`. */
export interface Profile extends Pick<Setup, "workspace" | "config" | "model" | "secrets"> {
  /** The config folder: relative path to content in base64. */
  files: Map<string, string>;
  /** The texts of the prompt files, then of the note files. */
  prompts: string[];
  skills: Skill[];
  warnings: string[];
}

/** A file that is missing or cannot be read is left out, with a warning. */
export function readProfile({ workspace, config, model, secrets, files: encoded }: Setup): Profile {
  const files = new Map(Object.entries(encoded));
  const warnings: string[] = [];

  function find(name: string): string | undefined {
    const path = posix.normalize(name.replaceAll("\\", "/")).replace(/^\/configs\//, "");
    return files.has(path) ? path : files.keys().find((other) => other.toLowerCase() === path.toLowerCase());
  }

  function expect(name: string): string[] {
    const path = find(name);
    if (path === undefined) warnings.push(`${name} is missing`);
    return path === undefined ? [] : [path];
  }

  function read(path: string): string[] {
    try {
      return [decodeText(Buffer.from(files.get(path) ?? "", "base64"), path).trim()];
    } catch (error) {
      warnings.push(messageOf(error));
      return [];
    }
  }

  const promptPaths = [...config.prompt_files.flatMap(expect), ...NOTE_FILES.flatMap((name) => find(name) ?? [])];
  const prompts = [...new Set(promptPaths)].flatMap(read).filter(Boolean);
  const skills = [...new Set(config.skills)]
    .flatMap((id) =>
      expect(`skills/${id}/SKILL.md`).flatMap((path) =>
        read(path).map((text) => parseSkill({ id, path, text }, (warning) => warnings.push(warning))),
      ),
    )
    .filter((skill) => suitsRuntime(skill, [workspace.runtime, workspace.effective_runtime]));

  return { workspace, config, model, secrets, files, prompts, skills, warnings };
}
