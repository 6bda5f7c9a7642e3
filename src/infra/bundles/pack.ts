import { stringify } from "yaml";
import { BUNDLE_SCHEMA, type Bundle, type BundleSkill } from "../../protocol/bundle.ts";
import { skillOf } from "../../protocol/config-folder.ts";
import { readFrontMatter } from "../files/front-matter.ts";
import { packFiles } from "../files/source.ts";
import { decodeText, isPlainText } from "../files/text.ts";
import { isLeaf, parseLocated } from "../files/yaml.ts";
import {
  CONFIG,
  configOf,
  type Files,
  joinedPrompt,
  type Keys,
  keysOf,
  modelOf,
  promptFilesOf,
  SYSTEM_PROMPT,
  textOf,
  wordOf,
  wordsOf,
} from "./folder.ts";
import { scrubJson, withhold } from "./withhold.ts";

/** They describe one installation's connection to the agent, and not the agent. */
const NOT_PORTABLE = ["url", "supportedInterfaces", "additionalInterfaces", "authentication", "signatures"];

/** What a bundle says besides its files. An empty model or runtime means the one in `config.yaml`. */
export interface Identity extends Pick<Bundle, "id" | "name" | "description" | "tier" | "model" | "agent_card"> {
  runtime: string;
}

/** One workspace without its team, and what was withheld from it. */
export function packBundle(
  identity: Identity,
  folder: Files,
  secrets: [name: string, value: string][],
): { bundle: Bundle; withheld: string[] } {
  const { files, scrub, notes } = withhold(folder, secrets);
  if (!files.has(CONFIG)) files.set(CONFIG, Buffer.from(stringify({ name: identity.name })));
  const config = configOf(files);
  const system_prompt = joinedPrompt(files, config);
  const { files: texts = {}, binary_files = {} } = packFiles(files);
  const isWholePrompt = promptFilesOf(files, config).found.join() === SYSTEM_PROMPT && system_prompt !== "";
  const isElsewhere = (path: string): boolean => skillOf(path) !== "" || (isWholePrompt && path === SYSTEM_PROMPT);
  const { id, name, description, tier, model, runtime, agent_card } = identity;
  const toolConfigs = new Map(Object.entries(keysOf(config.tool_configs)));

  const bundle: Bundle = {
    schema: BUNDLE_SCHEMA,
    id,
    name,
    description: scrub(description),
    tier,
    model: model || modelOf(config),
    ...(runtime && runtime !== (wordOf(config.runtime) || "builtin") ? { runtime } : {}),
    author: wordOf(config.author),
    version: versionOf(files, config),
    system_prompt,
    skills: skillsIn(files),
    tools: wordsOf(config.tools).map((tool) => ({ id: tool, config: keysOf(toolConfigs.get(tool)) })),
    prompts: Object.fromEntries(Object.entries(texts).filter(([path]) => !isElsewhere(path))),
    ...(Object.keys(binary_files).length > 0 ? { binary_files } : {}),
    agent_card: agent_card && scrubJson(portableCard(agent_card), scrub),
    sub_workspaces: [],
  };
  return { bundle, withheld: notes };
}

export function portableCard(card: Keys): Keys {
  return Object.fromEntries(Object.entries(card).filter(([key]) => !NOT_PORTABLE.includes(key)));
}

/** As it was typed: unquoted, `1.10` would be the number 1.1. */
export function versionOf(files: Files, config = configOf(files)): string {
  if (typeof config.version !== "number") return wordOf(config.version) || "1.0.0";
  const { content } = parseLocated(decodeText(files.get(CONFIG) ?? new Uint8Array(), CONFIG), CONFIG);
  const version = content instanceof Map ? content.get("version")?.content : undefined;
  return version && isLeaf(version) ? version.text : String(config.version);
}

function skillsIn(files: Files): BundleSkill[] {
  const skills = Map.groupBy(files, ([path]) => skillOf(path));
  skills.delete("");
  return [...skills].map(([id, own]) => {
    const folder = `skills/${id}/`;
    const about = frontMatter(
      textOf(own.find(([path]) => path.slice(folder.length).toUpperCase() === "SKILL.MD")?.[1]),
    );
    const texts = own.filter(([, bytes]) => isPlainText(bytes));
    return {
      id,
      name: about("name") || id,
      description: about("description"),
      files: Object.fromEntries(texts.map(([path, bytes]) => [path.slice(folder.length), textOf(bytes)])),
    };
  });
}

function frontMatter(text: string): (key: string) => string {
  const { keys } = readFrontMatter(text.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n"), "SKILL.md");
  return (key) => wordOf(keys.get(key));
}
