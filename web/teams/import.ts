import type { BundleImport } from "../../src/protocol/bundle.ts";
import { membersOf } from "../../src/protocol/bundle-parts.ts";
import type { EnvRequirement, ImportedWorkspace, ImportOrg } from "../../src/protocol/org.ts";
import { MIB } from "../../src/protocol/sizes.ts";
import { ApiError } from "../api/request.ts";
import { ask, server } from "../api/server.ts";
import { type Picked, pack } from "./org-files.ts";

const MAX_BUNDLE_MIB = 192;

/** Leads come before their members. */
export type Team = (Pick<ImportedWorkspace, "id" | "name" | "parent_id" | "skipped"> & { error?: string })[];

/** What an import would do. */
export interface Plan {
  kind: "org" | "bundle";
  title: string;
  team: Team;
  /** Variables that the team requires and nothing supplies. */
  missing: string[];
  warnings: string[];
  /** Only a bundle can go into a team. */
  create(parentId?: string): Promise<Team>;
}

export async function planOrg(source: ImportOrg): Promise<Plan> {
  const run = (more: ImportOrg) => ask(server.org.import.post({ ...source, ...more }));
  let missing: string[] = [];
  const { org, workspaces, warnings } = await run({ dry_run: true }).catch((error: unknown) => {
    if (!(error instanceof ApiError) || error.status !== 412) throw error;
    missing = (error.body.missing_env as EnvRequirement[]).map((requirement) =>
      typeof requirement === "string" ? requirement : requirement.any_of.join(" or "),
    );
    return run({ dry_run: true, force: true });
  });
  const create = async (): Promise<Team> => (await run({ force: missing.length > 0 })).workspaces;
  return { kind: "org", title: org, team: workspaces, missing, warnings, create };
}

async function planBundle(file: File): Promise<Plan> {
  if (file.size > MAX_BUNDLE_MIB * MIB)
    throw new Error(`${file.name} is over the ${MAX_BUNDLE_MIB} MiB that a bundle may be.`);
  // As bytes, which the server decodes; and read once, so that what is created is what was previewed.
  const body = await file.arrayBuffer();
  const run = (query: { dry_run?: boolean; parent_id?: string }): Promise<BundleImport> =>
    ask(server.bundles.import.post(undefined, { query, fetch: { body } }));
  const top = await run({ dry_run: true });
  const team = membersOf(top);
  const missing = [...new Set(team.flatMap(({ missing_env }) => missing_env ?? []))];
  const create = async (parent_id?: string): Promise<Team> => membersOf(await run({ parent_id }));
  return { kind: "bundle", title: top.name, team, missing, warnings: top.warnings ?? [], create };
}

/** One JSON file is a bundle; anything else must hold an org file. */
export async function planPicked(picked: Picked): Promise<Plan> {
  const files = [...picked.values()];
  const [first] = files;
  if (!first || !files.every(({ name }) => /\.json$/i.test(name))) return planOrg(await pack(picked));
  if (files.length > 1) throw new Error(`That is ${files.length} bundles. Import them one at a time.`);
  return planBundle(first);
}
