import { isLeaf, type Located } from "../../infra/files/yaml.ts";
import { SCOPES } from "../../protocol/memory.ts";
import { fieldsOf } from "./fields.ts";
import { MEMORY_KEYS } from "./keys.ts";
import type { Warnings } from "./warnings.ts";

export interface OrgMemory {
  content: string;
  scope: string;
}

/** A bare text stands for its `content`. `forced` takes the place of each entry's own scope. */
export function readMemories(entries: Located[], warnings: Warnings, forced?: "GLOBAL"): OrgMemory[] {
  return entries.flatMap((entry) => {
    if (isLeaf(entry.content)) return [{ content: entry.content.text, scope: forced ?? "LOCAL" }];
    const fields = fieldsOf(entry, "a memory", MEMORY_KEYS, warnings);
    const scope = forced ?? (fields.word("scope").toUpperCase() || "LOCAL");
    if (fields.word("content") === "") warnings.at(entry, "this memory is skipped: it has no content");
    else if (SCOPES.some((known) => known === scope)) return [{ content: fields.text("content"), scope }];
    else warnings.at(fields.place("scope"), `this memory is skipped: its scope must be one of ${SCOPES.join(", ")}`);
    return [];
  });
}
