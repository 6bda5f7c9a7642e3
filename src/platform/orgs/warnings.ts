import { describePlace, type Place } from "../../infra/files/fault.ts";

const MAX_WARNINGS = 100;
const NAMES_SHOWN = 3;

/** What an org asks for that will not take effect. Each sentence appears once, however many workspaces it concerns. */
export interface Warnings {
  add(sentence: string, workspace?: string): void;
  at(place: Place, cause: string): void;
  list(): string[];
}

export function createWarnings(): Warnings {
  const concerned = new Map<string, string[]>();

  function add(sentence: string, workspace?: string): void {
    const names = concerned.getOrInsert(sentence, []);
    if (workspace !== undefined) names.push(workspace);
  }

  return {
    add,
    at: (place, cause) => add(`${describePlace(place)}: ${cause}`),
    list() {
      const all = [...concerned].map(([sentence, names]) =>
        names.length > 0 ? `${someOf(names)}: ${sentence}` : sentence,
      );
      const hidden = all.length - MAX_WARNINGS;
      return hidden > 0 ? [...all.slice(0, MAX_WARNINGS), `There are ${hidden} more warnings.`] : all;
    },
  };
}

function someOf(names: string[]): string {
  return names.length > NAMES_SHOWN ? `${names[0]} and ${names.length - 1} others` : names.join(", ");
}
