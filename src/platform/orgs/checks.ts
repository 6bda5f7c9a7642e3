import { Refusal } from "../../infra/errors.ts";
import { faultAt, orRefusal } from "../../infra/files/fault.ts";
import type { Backend } from "../../infra/launchers/backend.ts";
import type { EnvRequirement } from "../../protocol/org.ts";
import { breather } from "../bundles/pacing.ts";
import { unappliedBy } from "../lifecycle/placement.ts";
import type { Models } from "../models/models.ts";
import type { AddressGuard } from "../registry/address-guard.ts";
import type { Schedules } from "../schedules/schedules.ts";
import { GLOBAL, type Secrets } from "../secrets/secrets.ts";
import { EXTERNAL } from "../workspaces/row.ts";
import type { Org } from "./org.ts";
import { alternativesOf, describeRequirements } from "./requirements.ts";
import { skipSchedule } from "./schedules.ts";

export interface CheckDeps {
  secrets: Secrets;
  models: Models;
  schedules: Schedules;
  addressGuard: AddressGuard;
  backend: Backend;
}

/** What only a server can tell about an org. Refuses the org, or drops from it, with a warning, what cannot work. */
export function createCheck({
  secrets,
  models,
  schedules,
  addressGuard,
  backend,
}: CheckDeps): (org: Org, force: boolean) => Promise<void> {
  async function checkSchedules({ nodes, warnings }: Org): Promise<void> {
    const breathe = breather();
    for (const node of nodes) {
      await breathe();
      node.schedules = node.schedules.filter((one) => {
        const checked = orRefusal(() => schedules.check(one.schedule));
        if (checked instanceof Refusal) skipSchedule(one, checked.message, warnings);
        return !(checked instanceof Refusal);
      });
    }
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

  function notePlacements({ nodes, warnings }: Org): void {
    for (const { name, runtime, tier, workspace_dir, workspace_access } of nodes.map(({ workspace }) => workspace)) {
      if (runtime === EXTERNAL) continue;
      const isMounted = workspace_dir && workspace_access?.startsWith("read_");
      const mount = isMounted ? { path: workspace_dir, writable: workspace_access === "read_write" } : null;
      for (const sentence of unappliedBy(backend, { tier, mount })) warnings.add(sentence, name);
    }
  }

  return async (org, force) => {
    if (backend.launches) notePlacements(org);
    await checkUrls(org);
    await checkEnvironment(org, force);
    await checkSchedules(org);
  };
}
