import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import { checkFields } from "../workspaces/fields.ts";
import { checkAt, entriesOf, wordsOf } from "./fields.ts";
import type { DefaultFields } from "./keys.ts";
import { type OrgMemory, readMemories } from "./memories.ts";
import type { OrgFolder } from "./org-folder.ts";
import type { Warnings } from "./warnings.ts";

/** The settings that `defaults` can give to every node. */
export interface Inherited {
  runtime: string;
  model: string;
  tier: number;
  initialPrompt: string;
  idlePrompt: string;
  idleIntervalSeconds: number;
  plugins: string[];
  routing: Map<string, string[]>;
  memories: OrgMemory[];
}

export const FALLBACKS: Inherited = {
  runtime: "builtin",
  model: "",
  tier: DEFAULT_TIER,
  initialPrompt: "",
  idlePrompt: "",
  idleIntervalSeconds: 600,
  plugins: [],
  routing: new Map(),
  memories: [],
};

/** `fields` laid over `base`: the defaults over the fallbacks, or a node over the defaults. */
export function inherit(
  base: Inherited,
  fields: DefaultFields,
  promptFolder: string,
  { folder, warnings }: { folder: OrgFolder; warnings: Warnings },
): Inherited {
  const own = { runtime: fields.word("runtime"), model: fields.word("model"), tier: fields.count("tier") };
  for (const key of ["runtime", "model", "tier"] as const) {
    checkAt(fields.place(key), () => checkFields({ [key]: own[key] }));
  }

  function prompt(key: "initial_prompt" | "idle_prompt"): string {
    if (fields.word(key)) return fields.text(key);
    const [path, place] = [fields.word(`${key}_file`), fields.place(`${key}_file`)];
    const text = path && folder.text(promptFolder, path, place);
    if (text === undefined) warnings.at(place, `${path} does not exist in ${promptFolder || "the org's folder"}`);
    return text?.trim() ? text : "";
  }

  const plugins = new Set(base.plugins);
  for (const entry of wordsOf(fields.raw("plugins"), "plugins")) {
    if (/^[!-]/.test(entry)) plugins.delete(entry.slice(1));
    else plugins.add(entry);
  }
  const routing = new Map(base.routing);
  for (const [category, value] of entriesOf(fields.raw("category_routing"), "category_routing")) {
    const roles = wordsOf(value, category);
    if (roles.length > 0) routing.set(category, roles);
    else routing.delete(category);
  }

  const memories = fields.list("initial_memories");

  return {
    runtime: own.runtime || base.runtime,
    model: own.model || base.model,
    tier: own.tier || base.tier,
    initialPrompt: prompt("initial_prompt") || base.initialPrompt,
    idlePrompt: prompt("idle_prompt") || base.idlePrompt,
    idleIntervalSeconds: fields.count("idle_interval_seconds") || base.idleIntervalSeconds,
    plugins: [...plugins],
    routing,
    memories: memories.length > 0 ? readMemories(memories, warnings) : base.memories,
  };
}
