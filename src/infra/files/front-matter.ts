import { isObject } from "../../protocol/values.ts";
import { Refusal } from "../errors.ts";
import { orRefusal } from "./fault.ts";
import { parseYaml } from "./yaml.ts";

const FRONT_MATTER = /^---[ \t]*(\n(?:.*?\n)??)(?:---|\.\.\.)[ \t]*(?:\n|$)/s;
/** `description: Use when: …` is not YAML, but it is what people write, and its meaning is plain. */
const UNQUOTED_PROSE = /^((?:name|description):[ \t]+)([^\s"'|>].*)$/gim;

export interface FrontMatter {
  /** In lower case. */
  keys: Map<string, unknown>;
  body: string;
  /** Why it could not be read, and so counts as empty. */
  problem?: string;
}

/** Splits a `SKILL.md`. `file` is for the problem's wording. */
export function readFrontMatter(text: string, file: string): FrontMatter {
  const [block = "", yaml = ""] = FRONT_MATTER.exec(text) ?? [];
  const body = text.slice(block.length).trim();
  const quoted = yaml
    .replace(UNQUOTED_PROSE, (_, key: string, value: string) => key + JSON.stringify(value))
    .replace(/^(runtime:[ \t]+)\*[ \t]*$/im, '$1"*"');
  const strict = orRefusal(() => parseYaml(yaml, file));
  const parsed = strict instanceof Refusal ? orRefusal(() => parseYaml(quoted, file)) : strict;
  if (parsed instanceof Refusal) return { keys: new Map(), body, problem: parsed.message };
  const entries = Object.entries(isObject(parsed) ? parsed : {});
  return { keys: new Map(entries.map(([key, value]) => [key.toLowerCase(), value])), body };
}
