import { versionOf } from "../../infra/bundles/pack.ts";
import type { Tx } from "../../infra/database/database.ts";
import { badRequest, conflict, Refusal } from "../../infra/errors.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { BundleInstance, BundleUpdate } from "../../protocol/bundle.ts";
import { CONFIG_FILE } from "../../protocol/config-folder.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import { createAllowlists } from "../plugins/allowlists.ts";
import { pluginsIn } from "../plugins/effects.ts";
import { readAgentConfig, withConfigKeys } from "../workspaces/config-yaml.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { pluginHooks } from "./carried-plugins.ts";
import { breather } from "./pacing.ts";
import { type Member, readTeam } from "./team.ts";
import { checkFolder, statedKeys } from "./unpack.ts";

/** A paused or hibernated instance stays so, and reads the new files when it wakes. */
const RESTARTED = ["provisioning", "online", "degraded", "failed"];

/** The workspaces that came from a bundle. */
export interface Instances {
  list(bundleId: string): Promise<BundleInstance[]>;
  /** Each instance is updated whole or not at all, whatever happens to the others. */
  update(bundle: unknown): Promise<BundleUpdate>;
}

export interface InstanceDeps extends Pick<Base, "db" | "clock"> {
  workspaces: Workspaces;
  events: Events;
  lifecycle: Lifecycle;
  backend: Backend;
}

export function createInstances({ db, clock, workspaces, events, lifecycle, backend }: InstanceDeps): Instances {
  const { folders } = workspaces;
  const allowlists = createAllowlists({ db, clock, workspaces });

  async function rewrite(tx: Tx, id: string, member: Member): Promise<WorkspaceRow> {
    const row = await workspaces.require(id, tx.sql);
    const before = await folders.read(id, tx.sql);
    const admit = await allowlists.covering(row, tx.sql);
    const installed = pluginsIn(before.keys());
    for (const name of pluginsIn(member.files.keys())) if (!installed.includes(name)) admit(name);
    const written = new Map([...pluginHooks(member.files, before), ...member.files]);
    if (!member.carriesConfig && before.has(CONFIG_FILE)) {
      written.set(CONFIG_FILE, withConfigKeys(before, statedKeys(member.fields)).get(CONFIG_FILE) as Uint8Array);
    }
    const after = new Map([...before, ...written]);
    checkFolder(after);
    // Refuses a change after which the agent could not start again.
    readAgentConfig(after);
    await folders.write(tx, id, written);

    const { runtime } = member;
    if (runtime && runtime !== row.runtime) {
      await workspaces.set(tx, id, { runtime });
      await events.emit(tx, "WORKSPACE_UPDATED", id, { runtime });
    }
    return row;
  }

  return {
    async list(bundleId) {
      const breathe = breather();
      const instances: BundleInstance[] = [];
      for (const { id, name, status, parent_id, source_bundle_id } of await workspaces.all()) {
        if (source_bundle_id !== bundleId) continue;
        instances.push({ id, name, status, parent_id, version: versionOf(await folders.pick(id, [CONFIG_FILE])) });
        await breathe();
      }
      return instances;
    },

    async update(bundle) {
      const { members } = await readTeam(bundle);
      const bundle_id = members[0].fields.id;
      if (!bundle_id) throw badRequest("id is required: it names the bundle whose instances are updated");
      const byId = Map.groupBy(members, ({ fields }) => fields.id || undefined);
      const result: BundleUpdate = { bundle_id, updated: [], failed: [] };

      for (const { id, name, source_bundle_id } of await workspaces.all()) {
        const candidates = source_bundle_id ? byId.get(source_bundle_id) : undefined;
        if (!candidates) continue;
        try {
          const member = memberFor(name, candidates);
          const { status } = await db.write((tx) => rewrite(tx, id, member));
          if (backend.launches && RESTARTED.includes(status))
            await lifecycle.restart(id, { reset: false, byAdmin: false });
          result.updated.push(id);
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          result.failed.push({ id, error: error.message });
        }
      }
      return result;
    },
  };
}

/** Duplicates share an id, and may since have gone their own ways. */
function memberFor(name: string, candidates: Member[]): Member {
  const named = candidates.filter(({ fields }) => fields.name === name);
  const [first, ...others] = (named.length > 0 ? named : candidates) as [Member, ...Member[]];
  if (others.every(({ files }) => Bun.deepEquals(files, first.files))) return first;
  throw conflict(`several members of the bundle have the id ${JSON.stringify(first.fields.id)}, with different files`);
}
