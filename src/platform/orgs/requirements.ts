import { faultAt } from "../../infra/files/fault.ts";
import { isLeaf, type Located } from "../../infra/files/yaml.ts";
import type { EnvRequirement } from "../../protocol/org.ts";
import { truncate } from "../../protocol/values.ts";
import { fieldsOf, wordsOf } from "./fields.ts";
import type { Warnings } from "./warnings.ts";

const NAME = /^[A-Z][A-Z0-9_]{0,127}$/;

/** Any one of the names meets it. */
export type Alternatives = string[];

export interface Requirements {
  required_env: EnvRequirement[];
  recommended_env: EnvRequirement[];
}

export function readAlternatives(entry: Located, warnings: Warnings): Alternatives {
  const group = isLeaf(entry.content) ? entry : fieldsOf(entry, "a variable", ["any_of"], warnings).raw("any_of");
  const names = wordsOf(group, "any_of");
  if (names.length === 0) throw faultAt(entry, "expected a variable's name, or any_of with a list of names");
  for (const name of names.filter((name) => !NAME.test(name))) {
    warnings.at(entry, `${JSON.stringify(truncate(name, 60))} is ignored: a variable's name is written like API_KEY`);
  }
  return [...new Set(names.filter((name) => NAME.test(name)))];
}

/** Without repeats, and without entries that a stricter one makes pointless; single names first. */
export function tidyRequirements(required: Alternatives[], recommended: Alternatives[]): Requirements {
  const strict = singlesOf(required);
  return {
    required_env: tidy(required),
    recommended_env: tidy(recommended.filter((names) => !names.some((name) => strict.has(name)))),
  };
}

export function alternativesOf(requirement: EnvRequirement): Alternatives {
  return typeof requirement === "string" ? [requirement] : requirement.any_of;
}

export function describeRequirements(requirements: EnvRequirement[]): string {
  const either = (names: Alternatives): string => `${names.length > 1 ? "either " : ""}${names.join(" or ")}`;
  return requirements.map(alternativesOf).map(either).join(", ");
}

function singlesOf(entries: Alternatives[]): Set<string> {
  return new Set(entries.flatMap((names) => (names.length === 1 ? names : [])));
}

function tidy(entries: Alternatives[]): EnvRequirement[] {
  const singles = singlesOf(entries);
  const groups = new Map<string, Alternatives>();
  for (const names of entries) {
    const key = names.toSorted().join(" ");
    if (names.length > 1 && !groups.has(key) && !names.some((name) => singles.has(name))) groups.set(key, names);
  }
  const sorted = [...groups].sort(([a], [b]) => (a < b ? -1 : 1));
  return [...[...singles].sort(), ...sorted.map(([, any_of]) => ({ any_of }))];
}
