import { describePlace, faultAt } from "../../infra/files/fault.ts";
import type { FileSource } from "../../infra/files/source.ts";
import { type Located, locateJson } from "../../infra/files/yaml.ts";
import { describeSize, MIB } from "../../infra/http/body.ts";
import { checkDepth } from "../workspaces/insert.ts";
import { FALLBACKS, inherit } from "./defaults.ts";
import { checkAt, type Fields, fieldsOf } from "./fields.ts";
import { DEFAULT_KEYS, NODE_KEYS, ORG_KEYS } from "./keys.ts";
import { type NodeContext, type OrgNode, readNode } from "./node.ts";
import { orgFolder } from "./org-folder.ts";
import { type Alternatives, type Requirements, readAlternatives, tidyRequirements } from "./requirements.ts";
import { createWarnings, type Warnings } from "./warnings.ts";

const MAX_NODES = 10_000;
// Nodes that share a folder, a prompt or a `.env` file each store a copy.
const MAX_STORED_BYTES = 512 * MIB;
const MAX_STORED_ITEMS = 500_000;

export interface Org extends Requirements {
  name: string;
  description: string;
  roots: OrgNode[];
  /** Depth first, parents first. */
  nodes: OrgNode[];
  warnings: Warnings;
}

export interface OrgOptions extends Pick<NodeContext, "overrides" | "lookup"> {
  /** For an org file that gives none. */
  fallbackName?: string;
}

/** Reads and checks a whole org, and touches nothing but `source`. */
export function readOrg(document: Located, source: FileSource, { fallbackName, ...options }: OrgOptions): Org {
  const warnings = createWarnings();
  const top = fieldsOf(document, "an org", ORG_KEYS, warnings);
  const reading = { ...options, warnings, folder: orgFolder(source, warnings) };
  const given = fieldsOf(top.raw("defaults") ?? locateJson(null, ""), "defaults", DEFAULT_KEYS, warnings);
  const context = { ...reading, defaults: inherit(FALLBACKS, given, "", reading) };
  const nodes: OrgNode[] = [];
  const env = { required_env: [] as Alternatives[], recommended_env: [] as Alternatives[] };
  const stored = { bytes: 0, items: 0 };

  function collectEnv(fields: Fields<keyof Requirements>): void {
    for (const key of ["required_env", "recommended_env"] as const) {
      for (const entry of fields.list(key)) env[key].push(readAlternatives(entry, warnings));
    }
  }

  function admit(node: OrgNode): void {
    if (nodes.push(node) > MAX_NODES) throw faultAt(node.place, `an org may have ${MAX_NODES} workspaces at most`);
    const contents = [...node.workspace.files.values(), ...Object.values(node.workspace.secrets)];
    stored.items += contents.length;
    stored.bytes += contents.reduce((sum, content) => sum + content.length, 0);
    if (stored.bytes > MAX_STORED_BYTES || stored.items > MAX_STORED_ITEMS) {
      const limits = `${describeSize(MAX_STORED_BYTES)} or ${MAX_STORED_ITEMS} files and secrets`;
      throw faultAt(node.place, `the workspaces together would hold more than ${limits}`);
    }
  }

  function readTeam(entries: Located[], depth: number): OrgNode[] {
    const byName = new Map<string, OrgNode>();
    return entries.map((entry) => {
      checkAt(entry, () => checkDepth(depth));
      const fields = fieldsOf(entry, "a workspace", NODE_KEYS, warnings);
      const node = readNode(fields, context);
      const twin = byName.getOrInsert(node.workspace.name, node);
      if (twin !== node) {
        const cause = `this team already has a ${JSON.stringify(twin.workspace.name)} (${describePlace(twin.place)})`;
        warnings.at(node.place, `${cause}, so this one adds only its children`);
      }
      admit(node);
      collectEnv(fields);
      node.children = readTeam(fields.list("children"), depth + 1);
      return node;
    });
  }

  collectEnv(top);
  const roots = readTeam(top.list("workspaces"), 1);
  if (roots.length === 0)
    throw faultAt(top.place("workspaces"), 'the org has no workspaces; list them under "workspaces"');
  const name = top.word("name") || fallbackName;
  if (!name) throw faultAt(document, "the org has no name");
  if (top.list("global_memories").length > 0) {
    warnings.add("This server keeps no memories, so global_memories are skipped.");
  }
  const description = top.text("description").trim();
  return { name, description, roots, nodes, warnings, ...tidyRequirements(env.required_env, env.recommended_env) };
}
