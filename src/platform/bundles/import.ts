import type { Tx } from "../../infra/database/database.ts";
import type { BundleImport, ImportedMember } from "../../protocol/bundle.ts";
import type { Base } from "../base.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { Models } from "../models/models.ts";
import { type Box, placeChart } from "../orgs/placement.ts";
import { GLOBAL, MODEL_SECRET, type Secrets } from "../secrets/secrets.ts";
import { lineageOf } from "../workspaces/insert.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN, chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { inShortWrites } from "./pacing.ts";
import { type Member, readTeam } from "./team.ts";

export interface ImportDeps extends Pick<Base, "db" | "log"> {
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  lifecycle: Lifecycle;
}

interface Options {
  parent_id?: string | null;
  dry_run?: boolean;
}

interface Planned {
  member: Member;
  parentId: string | null;
  box: Box;
  entry: ImportedMember;
}

/** Always creates, and never changes a workspace that exists. */
export function createImport(deps: ImportDeps): (bundle: unknown, options?: Options) => Promise<BundleImport> {
  const { db, log, workspaces, secrets, models, lifecycle } = deps;

  /** Gives each member an id and a free place on the canvas. */
  async function plan(members: Member[], teamId: string | null): Promise<Planned[]> {
    const teams = new Map<string | null, Box[]>();
    function join(parentId: string | null, id: string, position?: Box["position"]): Box {
      const box = { position, members: teams.getOrInsert(id, []) };
      teams.getOrInsert(parentId, []).push(box);
      return box;
    }
    for (const { id, parent_id, x, y } of await workspaces.all()) join(parent_id, id, { x, y });

    const missingOf = await missingVariables();
    const planned = new Map<Member | undefined, Planned>();
    for (const member of members) {
      const lead = planned.get(member.lead)?.entry;
      const entry: ImportedMember = {
        workspace_id: crypto.randomUUID(),
        name: member.fields.name,
        status: "provisioning",
        missing_env: await missingOf(member),
      };
      if (lead) {
        lead.children ??= [];
        lead.children.push(entry);
      }
      const parentId = lead?.workspace_id ?? teamId;
      planned.set(member, { member, parentId, entry, box: join(parentId, entry.workspace_id) });
    }
    placeChart(teams.getOrInsert(null, []));
    return [...planned.values()];
  }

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
    const origin = { source_bundle_id: id || null };
    const row = await workspaces.insert(tx, {
      id: entry.workspace_id,
      name,
      role: description,
      tier,
      runtime: member.runtime,
      parent_id: parentId,
      secrets: member.modelOverride ? { [MODEL_SECRET]: member.modelOverride } : {},
      ...box.position,
      ...origin,
    });
    await workspaces.set(tx, row.id, { ...origin, agent_card: member.card });
    // After the insert, which writes a `config.yaml` of its own.
    await workspaces.folders.fill(tx, row.id, member.files);
    return row;
  }

  /** The members go in over many writes, so a failure on the way has to take back the earlier ones. */
  async function insertAll(planned: Planned[]): Promise<Map<string, WorkspaceRow>> {
    const rows = new Map<string, WorkspaceRow>();
    try {
      await inShortWrites(db, planned, async (tx, one) => {
        const row = await insert(tx, one);
        tx.afterCommit(() => rows.set(row.id, row));
      });
      return rows;
    } catch (error) {
      const [top] = rows.keys();
      if (top) {
        await lifecycle.remove(top, { confirm: true, purge: true }).catch((cause: unknown) => {
          log.error("could not remove a team whose import failed", { workspace: top, error: cause });
        });
      }
      throw error;
    }
  }

  return async (bundle, { parent_id, dry_run } = {}) => {
    const lineage = parent_id ? await lineageOf(workspaces, parent_id, db.read) : [];
    const { members, warnings } = await readTeam(bundle, lineage.length);
    const planned = await plan(members, lineage[0]?.id ?? null);
    const rows = dry_run ? undefined : await insertAll(planned);

    for (const { member, entry } of planned) {
      const row = rows?.get(entry.workspace_id);
      const { effective, note } = chooseRuntime(member.runtime || BUILTIN);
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
