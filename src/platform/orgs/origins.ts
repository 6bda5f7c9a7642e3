import type { Tx } from "../../infra/database/database.ts";
import { conflict } from "../../infra/errors.ts";
import type { Base } from "../base.ts";
import type { Plugins } from "../plugins/plugins.ts";
import type { Templates } from "../templates/templates.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import type { Recipe } from "./config.ts";
import { readOrgFile } from "./includes.ts";
import { openLibrary } from "./library.ts";
import { readOrg } from "./org.ts";
import { createOrgTemplates, type OrgTemplateDeps } from "./templates.ts";
import { lookupIn } from "./variables.ts";

/** Where in which org template a workspace is described, and the model that its import forced. */
export interface Origin {
  dir: string;
  names: string[];
  model: string | null;
}

export interface RebuildDeps extends OrgTemplateDeps, Pick<Base, "db"> {
  workspaces: Workspaces;
  templates: Templates;
  plugins: Plugins;
}

/** The first one stays, so that it is still known after a rename or a move. */
export async function rememberOrigin({ sql }: Tx, workspace_id: string, { names, ...origin }: Origin): Promise<void> {
  await sql
    .insertInto("org_origins")
    .values({ workspace_id, ...origin, names: JSON.stringify(names) })
    .onConflict((row) => row.doNothing())
    .execute();
}

/** Gives the files that importing its org template again would give a workspace, were it new. */
export function createRebuild(
  deps: RebuildDeps,
): (row: WorkspaceRow) => Promise<{ dir: string; recipe: Recipe; warnings: string[] }> {
  const orgTemplates = createOrgTemplates(deps);

  return async (row) => {
    const origins = deps.db.read.selectFrom("org_origins").selectAll();
    const origin = await origins.where("workspace_id", "=", row.id).executeTakeFirst();
    if (!origin) throw conflict("this workspace was not imported from one of this server's org templates");
    const { dir, names, model } = origin;
    const allowlist = await deps.plugins.allowlists.covering(row);
    const source = orgTemplates.open(dir);
    const org = await readOrg(readOrgFile(source), source, {
      fallbackName: dir,
      overrides: { runtime: row.runtime, model },
      lookup: lookupIn(deps.env),
      library: openLibrary(deps, () => allowlist),
    });
    const node = org.nodes.find((one) => JSON.stringify(one.names) === names);
    if (!node) throw conflict(`the org template ${dir} no longer has ${JSON.parse(names).join(" / ")}`);
    return { dir, recipe: node.recipe, warnings: org.warnings.list() };
  };
}
