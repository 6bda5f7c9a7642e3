import type { Tx } from "../../infra/database/database.ts";
import type { BundleImport } from "../../protocol/bundle.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { Models } from "../models/models.ts";
import { createAllowlists } from "../plugins/allowlists.ts";
import { GLOBAL, MODEL_SECRET, type Secrets } from "../secrets/secrets.ts";
import { lineageOf } from "../workspaces/insert.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN, chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { pluginHooks, withAllowedPlugins } from "./carried-plugins.ts";
import { inShortWrites } from "./pacing.ts";
import { type Planned, planTeam } from "./plan.ts";
import { type Member, readTeam } from "./team.ts";
import type { UnfinishedImports } from "./unfinished.ts";

export interface ImportDeps extends Pick<Base, "db" | "clock" | "log"> {
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  events: Events;
  lifecycle: Lifecycle;
  unfinishedImports: UnfinishedImports;
}

interface Options {
  parent_id?: string | null;
  dry_run?: boolean;
}

/** Always creates, and changes nothing of a workspace that exists but its place on the canvas. */
export function createImport(deps: ImportDeps): (bundle: unknown, options?: Options) => Promise<BundleImport> {
  const { db, workspaces, secrets, models, events, lifecycle, unfinishedImports } = deps;

  async function missingVariables(): Promise<(member: Member) => Promise<string[] | undefined>> {
    const isSet = new Map((await secrets.list(GLOBAL)).map(({ key }) => [key, true]));
    return async ({ requiredEnv }) => {
      for (const name of requiredEnv) if (!isSet.has(name)) isSet.set(name, await models.satisfies(name));
      const missing = requiredEnv.filter((name) => !isSet.get(name));
      return missing.length > 0 ? missing : undefined;
    };
  }

  async function insert(tx: Tx, { member, parentId, box, entry }: Planned): Promise<WorkspaceRow> {
    const { id, name, description, tier } = member.fields;
    const row = await workspaces.insert(tx, {
      id: entry.workspace_id,
      name,
      role: description,
      tier,
      runtime: member.runtime,
      parent_id: parentId,
      secrets: member.modelOverride ? { [MODEL_SECRET]: member.modelOverride } : {},
      ...box.position,
      source_bundle_id: id || null,
    });
    await workspaces.set(tx, row.id, { agent_card: member.card });
    // After the insert, which writes a `config.yaml` of its own.
    await workspaces.folders.fill(tx, row.id, new Map([...pluginHooks(member.files), ...member.files]));
    return row;
  }

  /** The members go in over many writes, so a failure on the way has to take back the earlier ones. */
  async function insertAll(planned: Planned[]): Promise<Map<string, WorkspaceRow>> {
    const rows = new Map<string, WorkspaceRow>();
    const top = (planned[0] as Planned).entry.workspace_id;
    try {
      await inShortWrites(db, planned, async (tx, one) => {
        const row = await insert(tx, one);
        if (one === planned[0]) await unfinishedImports.begin(tx, top);
        if (one === planned.at(-1)) await unfinishedImports.end(tx, top);
        tx.afterCommit(() => rows.set(row.id, row));
      });
      return rows;
    } catch (error) {
      if (rows.has(top)) await unfinishedImports.takeBack(top);
      throw error;
    }
  }

  return async (bundle, { parent_id, dry_run } = {}) => {
    const lineage = parent_id ? await lineageOf(workspaces, parent_id, db.read) : [];
    const { members, warnings } = await readTeam(bundle, lineage.length);
    if (lineage[0]) {
      const admit = await createAllowlists(deps).covering(lineage[0]);
      for (const member of members) {
        member.files = withAllowedPlugins(member.files, admit, (sentence) =>
          warnings.add(sentence, member.fields.name),
        );
      }
    }
    const { planned, moves } = planTeam(members, lineage[0]?.id ?? null, await workspaces.all());
    const missingOf = await missingVariables();
    const rows = dry_run ? undefined : await insertAll(planned);
    await inShortWrites(db, dry_run ? [] : moves, async (tx, { id, y }) => {
      await workspaces.set(tx, id, { y });
      await events.emit(tx, "WORKSPACE_UPDATED", id, { y });
    });

    for (const { member, entry } of planned) {
      const row = rows?.get(entry.workspace_id);
      const { effective, note } = chooseRuntime(member.runtime || BUILTIN);
      entry.missing_env = await missingOf(member);
      entry.status = row?.status ?? entry.status;
      if (effective) {
        if (note) warnings.add(note, entry.name);
        continue;
      }
      Object.assign(entry, { status: "failed", error: note });
      if (row) await lifecycle.fail(row, { error: note });
    }
    const sentences = warnings.list();
    const { entry } = planned[0] as Planned;
    return { ...entry, warnings: sentences.length > 0 ? sentences : undefined, dry_run: dry_run || undefined };
  };
}
