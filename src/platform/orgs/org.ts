import { describePlace, faultAt } from "../../infra/files/fault.ts";
import type { FileSource } from "../../infra/files/source.ts";
import { type Located, locateJson } from "../../infra/files/yaml.ts";
import { describeSize, MIB } from "../../protocol/sizes.ts";
import { breather } from "../bundles/pacing.ts";
import { checkDepth } from "../workspaces/insert.ts";
import { createMakeConfig } from "./config.ts";
import { FALLBACKS, inherit } from "./defaults.ts";
import { checkAt, type Fields, fieldsOf } from "./fields.ts";
import { DEFAULT_KEYS, NODE_KEYS, ORG_KEYS } from "./keys.ts";
import { type Library, NO_LIBRARY } from "./library.ts";
import { readMemories } from "./memories.ts";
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
  library?: Library;
}

/** Reads and checks a whole org, and changes nothing. */
export async function readOrg(
  document: Located,
  source: FileSource,
  { fallbackName, library = NO_LIBRARY, ...options }: OrgOptions,
): Promise<Org> {
  const warnings = createWarnings();
  const top = fieldsOf(document, "an org", ORG_KEYS, warnings);
  const reading = { ...options, warnings, folder: orgFolder(source, warnings) };
  const given = fieldsOf(top.raw("defaults") ?? locateJson(null, ""), "defaults", DEFAULT_KEYS, warnings);
  const makeConfig = createMakeConfig(reading.folder, library, warnings);
  const context = { ...reading, makeConfig, defaults: inherit(FALLBACKS, given, "", reading) };
  const breathe = breather();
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
    const contents = [
      ...node.workspace.files.values(),
      ...Object.values(node.workspace.secrets),
      ...node.memories.map(({ content }) => content),
      ...node.schedules.map(({ schedule }) => schedule.prompt),
      ...node.channels.flatMap(({ config }) => Object.values(config)),
    ];
    stored.items += contents.length;
    stored.bytes += contents.reduce((sum, content) => sum + content.length, 0);
    if (stored.bytes > MAX_STORED_BYTES || stored.items > MAX_STORED_ITEMS) {
      const limits = `${describeSize(MAX_STORED_BYTES)} or ${MAX_STORED_ITEMS} files, secrets and the like`;
      throw faultAt(node.place, `the workspaces together would hold more than ${limits}`);
    }
  }

  async function readTeam(entries: Located[], above: string[]): Promise<OrgNode[]> {
    const byName = new Map<string, OrgNode>();
    const team: OrgNode[] = [];
    for (const entry of entries) {
      await breathe();
      checkAt(entry, () => checkDepth(above.length + 1));
      const fields = fieldsOf(entry, "a workspace", NODE_KEYS, warnings);
      const node = await readNode(fields, above, context);
      const twin = byName.getOrInsert(node.workspace.name, node);
      if (twin !== node) {
        const cause = `this team already has a ${JSON.stringify(twin.workspace.name)} (${describePlace(twin.place)})`;
        warnings.at(node.place, `${cause}, so this one adds only its children, schedules and channels`);
      }
      admit(node);
      collectEnv(fields);
      node.children = await readTeam(fields.list("children"), node.names);
      team.push(node);
    }
    return team;
  }

  collectEnv(top);
  const roots = await readTeam(top.list("workspaces"), []);
  const [first] = roots;
  if (!first) throw faultAt(top.place("workspaces"), 'the org has no workspaces; list them under "workspaces"');
  const name = top.word("name") || fallbackName;
  if (!name) throw faultAt(document, "the org has no name");
  first.memories = [...first.memories, ...readMemories(top.list("global_memories"), warnings, "GLOBAL")];
  const description = top.text("description").trim();
  return { name, description, roots, nodes, warnings, ...tidyRequirements(env.required_env, env.recommended_env) };
}
