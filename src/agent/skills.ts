import { readFrontMatter } from "../infra/files/front-matter.ts";
import { runtimeName } from "../protocol/coding-agents.ts";

export interface Skill {
  id: string;
  /** Its folder in the config folder, if that holds more than `SKILL.md`. */
  folder?: string;
  name: string;
  description: string;
  tags: string[];
  examples: string[];
  /** Empty for a skill that suits every runtime. */
  runtimes: string[];
  instructions: string;
}

/** Front matter that cannot be read counts as empty, with a warning that names the line. */
export function parseSkill(file: { id: string; path: string; text: string }, warn: (warning: string) => void): Skill {
  const { keys, body, problem } = readFrontMatter(file.text, file.path);
  if (problem) warn(`${problem}; its front matter is ignored`);
  const list = (key: string): string[] => [keys.get(key)].flat().map(scalar).filter(Boolean);
  const names = (key: string): string[] => list(key).flatMap((item) => item.split(",").map(scalar).filter(Boolean));
  return {
    id: file.id,
    name: scalar(keys.get("name")) || file.id,
    description: scalar(keys.get("description")),
    tags: names("tags"),
    examples: list("examples"),
    runtimes: names("runtime").includes("*") ? [] : names("runtime"),
    instructions: body,
  };
}

export function suitsRuntime({ runtimes }: Pick<Skill, "runtimes">, ours: string[]): boolean {
  return runtimes.length === 0 || runtimes.some((name) => ours.map(runtimeName).includes(runtimeName(name)));
}

function scalar(value: unknown): string {
  return ["string", "number", "boolean"].includes(typeof value) ? String(value).trim() : "";
}
