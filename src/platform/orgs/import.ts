import { badRequest, Refusal } from "../../infra/errors.ts";
import { faultAt } from "../../infra/files/fault.ts";
import { packedSource } from "../../infra/files/source.ts";
import { locateJson } from "../../infra/files/yaml.ts";
import type { EnvRequirement, ImportOrg, OrgImport } from "../../protocol/org.ts";
import type { Base } from "../base.ts";
import type { Models } from "../models/models.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import { GLOBAL, type Secrets } from "../secrets/secrets.ts";
import { checkFields } from "../workspaces/fields.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { readOrgFile } from "./includes.ts";
import { type Org, readOrg } from "./org.ts";
import { planImport } from "./plan.ts";
import { alternativesOf, describeRequirements } from "./requirements.ts";
import type { OrgTemplates } from "./templates.ts";
import { type Lookup, lookupIn } from "./variables.ts";

export interface ImportDeps extends Pick<Base, "db" | "log"> {
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  addressGuard: AddressGuard;
}

/** Creates all of an org's missing workspaces or none, and changes no workspace that exists. */
export function createImport(
  { db, log, workspaces, secrets, models, addressGuard }: ImportDeps,
  templates: OrgTemplates,
  serverVariables: Lookup,
): (request: ImportOrg) => Promise<OrgImport> {
  function read({ dir, template, org_file, runtime, model, env, ...packed }: ImportOrg): Org {
    checkFields({ runtime, model });
    if (runtime && !chooseRuntime(runtime).effective) throw badRequest(chooseRuntime(runtime).note);
    const options = { overrides: { runtime, model }, lookup: env ? lookupIn(env) : serverVariables };
    if (dir) {
      const source = templates.open(dir);
      return readOrg(readOrgFile(source), source, { ...options, fallbackName: dir });
    }
    const source = packedSource(packed);
    if (packed.files || packed.binary_files) {
      return readOrg(readOrgFile(source, org_file), source, { ...options, fallbackName: org_file ?? "org.yaml" });
    }
    if (!template) throw badRequest("give dir, files or template");
    return readOrg(locateJson(template, "template"), source, options);
  }

  async function checkUrls({ nodes }: Org): Promise<void> {
    for (const { workspace, place } of nodes) {
      if (!workspace.url) continue;
      await addressGuard.checkAtCreation(workspace.url).catch((error) => {
        throw error instanceof Refusal ? faultAt(place, error.message) : error;
      });
    }
  }

  async function checkEnvironment(org: Org, force: boolean): Promise<void> {
    const set = new Set(org.nodes.flatMap(({ workspace }) => Object.keys(workspace.secrets)));
    for (const { key } of await secrets.list(GLOBAL)) set.add(key);
    for (const name of new Set([...org.required_env, ...org.recommended_env].flatMap(alternativesOf))) {
      if (!set.has(name) && (await models.satisfies(name))) set.add(name);
    }
    const isUnmet = (requirement: EnvRequirement): boolean => !alternativesOf(requirement).some((one) => set.has(one));
    const [missing, advised] = [org.required_env.filter(isUnmet), org.recommended_env.filter(isUnmet)];

    if (missing.length > 0 && !force) {
      throw new Refusal(412, `${org.name} needs ${describeRequirements(missing)}`, {
        missing_env: missing,
        required_env: org.required_env,
        template: org.name,
        suggestion: "Set each as a global secret or in the org's .env file, or import with force.",
      });
    }
    if (missing.length > 0) org.warnings.add(`Required but not set: ${describeRequirements(missing)}.`);
    if (advised.length > 0) org.warnings.add(`Recommended but not set: ${describeRequirements(advised)}.`);
  }

  return async (request) => {
    const org = read(request);
    await checkUrls(org);
    await checkEnvironment(org, request.force === true);
    const about = { org: org.name, count: org.nodes.length, warnings: org.warnings.list() };
    if (request.dry_run) {
      return { ...about, workspaces: planImport(org.roots, await workspaces.all()).entries, dry_run: true };
    }

    // Planned inside the write, so that an import running beside this one has either all of its workspaces or none.
    const entries = await db.write(async (tx) => {
      const plan = planImport(org.roots, await workspaces.all(tx.sql));
      for (const workspace of plan.inserts) await workspaces.insert(tx, workspace);
      return plan.entries;
    });
    for (const { skipped, name, id, parent_id, tier } of entries) {
      if (skipped) log.evt("provision.skip_existing", { name, existing_id: id, parent_id: parent_id ?? "", tier });
    }
    return { ...about, workspaces: entries };
  };
}
