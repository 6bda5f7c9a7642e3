import { parseYaml } from "../infra/files/yaml.ts";
import { isObject, messageOf } from "../protocol/values.ts";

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

const FRONT_MATTER = /^---[ \t]*(\n(?:.*?\n)??)(?:---|\.\.\.)[ \t]*(?:\n|$)/s;
/** `description: Use when: …` is not YAML, but it is what people write, and its meaning is plain. */
const UNQUOTED_PROSE = /^((?:name|description):[ \t]+)([^\s"'|>].*)$/gim;

/** Front matter that cannot be read counts as empty, with a warning that names the line. */
export function parseSkill(file: { id: string; path: string; text: string }, warn: (warning: string) => void): Skill {
  const [block = "", yaml = ""] = FRONT_MATTER.exec(file.text) ?? [];
  const parsed = parseFrontMatter(yaml, file.path, warn);
  const keys = new Map(
    Object.entries(isObject(parsed) ? parsed : {}).map(([key, value]) => [key.toLowerCase(), value]),
  );
  const list = (key: string): string[] => [keys.get(key)].flat().map(scalar).filter(Boolean);
  const names = (key: string): string[] => list(key).flatMap((item) => item.split(",").map(scalar).filter(Boolean));
  return {
    id: file.id,
    name: scalar(keys.get("name")) || file.id,
    description: scalar(keys.get("description")),
    tags: names("tags"),
    examples: list("examples"),
    runtimes: names("runtime").includes("*") ? [] : names("runtime"),
    instructions: file.text.slice(block.length).trim(),
  };
}

export function suitsRuntime({ runtimes }: Pick<Skill, "runtimes">, ours: string[]): boolean {
  const normal = (name: string): string => name.toLowerCase().replaceAll("_", "-");
  return runtimes.length === 0 || runtimes.some((name) => ours.map(normal).includes(normal(name)));
}

function parseFrontMatter(yaml: string, path: string, warn: (warning: string) => void): unknown {
  const quoted = yaml
    .replace(UNQUOTED_PROSE, (_, key: string, value: string) => key + JSON.stringify(value))
    .replace(/^(runtime:[ \t]+)\*[ \t]*$/im, '$1"*"');
  let problem = "";
  for (const candidate of [yaml, quoted]) {
    try {
      return parseYaml(candidate, path);
    } catch (error) {
      problem = messageOf(error);
    }
  }
  warn(`${problem}; its front matter is ignored`);
  return {};
}

function scalar(value: unknown): string {
  return ["string", "number", "boolean"].includes(typeof value) ? String(value).trim() : "";
}
