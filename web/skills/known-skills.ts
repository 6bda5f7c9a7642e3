import type { InstalledPlugin } from "../../src/protocol/plugin.ts";
import { isObject } from "../../src/protocol/values.ts";

export interface KnownSkill {
  id: string;
  name: string;
  description: string;
  /** Its `SKILL.md` in the config folder, if it has one there. */
  path?: string;
  listed: boolean;
  plugin?: string;
}

interface Sources {
  /** Under `skills` in `config.yaml`. */
  listed: string[];
  /** Relative to `skills/`. */
  paths: string[];
  plugins: InstalledPlugin[];
  card: Record<string, unknown> | null;
}

/** Every skill that the workspace lists, holds, gets from a plugin or announces on its card, by id. */
export function knownSkills({ listed, paths, plugins, card }: Sources): KnownSkill[] {
  const text = (value: unknown): string => (typeof value === "string" ? value : "");
  const announced = [card?.skills].flat().filter(isObject);
  const onCard = new Map(announced.map((skill) => [text(skill.id) || text(skill.name), skill]));
  const brought = new Map(plugins.toReversed().flatMap(({ name, skills }) => skills.map((id) => [id, name] as const)));
  const held = new Map<string, string>();
  for (const path of paths) {
    const folder = /^([^/]+)\/skill\.md$/i.exec(path)?.[1];
    // The agent finds a listed skill in any letter case.
    if (folder) held.set(listed.find((id) => id.toLowerCase() === folder.toLowerCase()) ?? folder, `skills/${path}`);
  }
  const ids = new Set([...listed, ...held.keys(), ...brought.keys(), ...onCard.keys()].filter(Boolean));
  return [...ids].sort().map((id) => ({
    id,
    name: text(onCard.get(id)?.name) || id,
    description: text(onCard.get(id)?.description),
    path: held.get(id),
    listed: listed.includes(id),
    plugin: brought.get(id),
  }));
}
