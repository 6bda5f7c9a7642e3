import { timestamp } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { badRequest, forbidden } from "../../infra/errors.ts";
import type { Allowlist, SetAllowlist } from "../../protocol/plugin.ts";
import type { Base } from "../base.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { checkPluginName } from "./source.ts";

/** Throws a 403 for a plugin that an org does not allow. */
export type Admit = (plugin: string) => void;

/** An org is a root workspace and everything below it. */
export interface Allowlists {
  read(orgId: string): Promise<Allowlist>;
  replace(orgId: string, request: SetAllowlist): Promise<string[]>;
  /** The roots that have a list, oldest first. */
  restricted(): Promise<WorkspaceRow[]>;
  /** The rule of the org that this workspace is in. */
  covering(row: WorkspaceRow, sql?: Sql): Promise<Admit>;
}

type Deps = Pick<Base, "db" | "clock"> & { workspaces: Workspaces };

export function createAllowlists({ db, clock, workspaces }: Deps): Allowlists {
  async function entriesOf(rootId: string, sql: Sql): Promise<Allowlist["plugins"]> {
    const allowed = sql.selectFrom("allowed_plugins").select(["plugin_name", "enabled_by", "enabled_at"]);
    const rows = await allowed.where("workspace_id", "=", rootId).execute();
    return rows.sort((a, b) => (a.plugin_name < b.plugin_name ? -1 : 1));
  }

  async function requireRoot(id: string, sql: Sql): Promise<void> {
    const { name, parent_id } = await workspaces.require(id, sql);
    if (parent_id)
      throw badRequest(`an org's id is that of a root workspace, and ${JSON.stringify(name)} has a parent`);
  }

  return {
    async read(org_id) {
      await requireRoot(org_id, db.read);
      const plugins = await entriesOf(org_id, db.read);
      return { org_id, plugins, allow_all: plugins.length === 0 };
    },

    replace(workspace_id, { plugins, enabled_by }) {
      const names = [...new Set(plugins.map(checkPluginName))];
      const grant = { workspace_id, enabled_by, enabled_at: timestamp(clock) };
      return db.write(async ({ sql }) => {
        await requireRoot(workspace_id, sql);
        await sql.deleteFrom("allowed_plugins").where("workspace_id", "=", workspace_id).execute();
        const rows = names.map((plugin_name) => ({ ...grant, plugin_name }));
        if (rows.length > 0) await sql.insertInto("allowed_plugins").values(rows).execute();
        return names;
      });
    },

    restricted: () =>
      db.read
        .selectFrom("workspaces")
        .selectAll()
        .where("id", "in", db.read.selectFrom("allowed_plugins").select("workspace_id"))
        .where("parent_id", "is", null)
        .where("status", "!=", "removed")
        .orderBy("seq")
        .execute(),

    async covering(row, sql = db.read) {
      const root = (await workspaces.ancestors(row, sql)).at(-1) ?? row;
      const allowed = await entriesOf(root.id, sql);
      return (plugin) => {
        if (allowed.length === 0 || allowed.some(({ plugin_name }) => plugin_name === plugin)) return;
        throw forbidden(`the plugin ${plugin} is not on the allowlist of ${JSON.stringify(root.name)}`);
      };
    },
  };
}
