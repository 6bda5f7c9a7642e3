import { createTally } from "../../infra/bundles/limits.ts";
import { packBundle } from "../../infra/bundles/pack.ts";
import { readValue } from "../../infra/data-dir.ts";
import type { Environment } from "../../infra/environment.ts";
import type { Bundle, BundleExport } from "../../protocol/bundle.ts";
import type { Base } from "../base.ts";
import { createWarnings } from "../orgs/warnings.ts";
import { MODEL_SECRET, type Secrets } from "../secrets/secrets.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { withoutPluginHooks } from "./carried-plugins.ts";
import { breather } from "./pacing.ts";

const SERVER_SECRET = /^(SECRETS_ENCRYPTION_KEY|\w+_(API_KEY|AUTH_TOKEN))$/;

export interface ExportDeps extends Pick<Base, "settings"> {
  env: Environment;
  workspaces: Workspaces;
  secrets: Secrets;
}

export function createExport({
  settings,
  env,
  workspaces,
  secrets,
}: ExportDeps): (id: string) => Promise<BundleExport> {
  function serverSecrets(): Record<string, string> {
    const given = Object.entries(env).filter(([name]) => SERVER_SECRET.test(name));
    return {
      ...Object.fromEntries(given.map(([name, value]) => [name, value ?? ""])),
      ADMIN_TOKEN: settings.adminToken ?? readValue(settings.dataDir.adminToken) ?? "",
    };
  }

  return async (id) => {
    const top = await workspaces.require(id);
    const ofServer = serverSecrets();
    const warnings = createWarnings();
    const tally = createTally();
    const breathe = breather();

    async function pack(row: WorkspaceRow): Promise<Bundle> {
      const { [MODEL_SECRET]: override, ...stored } = await secrets.values(row.id);
      const folder = withoutPluginHooks(await workspaces.folders.read(row.id));
      const identity = {
        id: row.source_bundle_id ?? row.id,
        name: row.name,
        description: row.role ?? "",
        tier: row.tier,
        runtime: row.runtime,
        // Among the values it may be a global one, which is not the workspace's to take along.
        model: (override && (await secrets.value(row.id, MODEL_SECRET))) || "",
        agent_card: row.agent_card ? JSON.parse(row.agent_card) : null,
      };
      const { bundle, withheld } = packBundle(identity, folder, [ofServer, stored].flatMap(Object.entries));
      for (const sentence of withheld) warnings.add(sentence, row.name);
      tally({ files: folder.size, bytes: Buffer.byteLength(JSON.stringify(bundle)) });
      await breathe();
      return bundle;
    }

    const bundle = await pack(top);
    const packed = new Map([[top.id, bundle]]);
    for (const row of await workspaces.descendants(id)) {
      const lead = row.status === "removed" ? undefined : packed.get(row.parent_id ?? "");
      if (!lead) continue;
      const member = await pack(row);
      packed.set(row.id, member);
      lead.sub_workspaces.push(member);
    }
    return { bundle, withheld: warnings.list() };
  };
}
