import { badRequest } from "../../infra/errors.ts";
import { packedSource } from "../../infra/files/source.ts";
import { locateJson } from "../../infra/files/yaml.ts";
import { takingTurns } from "../../infra/turns.ts";
import type { ImportOrg, OrgImport } from "../../protocol/org.ts";
import type { Admit } from "../plugins/allowlists.ts";
import { checkFields } from "../workspaces/fields.ts";
import { chooseRuntime } from "../workspaces/runtimes.ts";
import { type CarryOutDeps, carryOut } from "./carry-out.ts";
import { whySkipped } from "./channels.ts";
import { type CheckDeps, createCheck } from "./checks.ts";
import { readOrgFile } from "./includes.ts";
import { openLibrary } from "./library.ts";
import { type Org, readOrg } from "./org.ts";
import type { RebuildDeps } from "./origins.ts";
import { type Plan, planImport, type Step } from "./plan.ts";
import type { OrgTemplates } from "./templates.ts";
import { lookupIn } from "./variables.ts";

export type ImportDeps = CheckDeps & CarryOutDeps & RebuildDeps;

/** Checks the whole org before it writes anything, and then creates the workspaces that are missing. */
export function createImport(deps: ImportDeps, orgTemplates: OrgTemplates): (request: ImportOrg) => Promise<OrgImport> {
  const { log, workspaces, plugins, channels } = deps;
  const check = createCheck(deps);
  /** Imports that take turns here each see all that the earlier ones made. `carryOut` minds those of other servers. */
  const inTurn = takingTurns();

  async function read({ dir, template, org_file, runtime, model, env, ...packed }: ImportOrg): Promise<Org> {
    checkFields({ runtime, model });
    if (runtime && !chooseRuntime(runtime).effective) throw badRequest(chooseRuntime(runtime).note);
    const allowlists = new Map<string, Admit>();
    for (const root of await plugins.allowlists.restricted()) {
      allowlists.getOrInsert(root.name.normalize("NFC"), await plugins.allowlists.covering(root));
    }
    const library = openLibrary(deps, (rootName) => allowlists.get(rootName));
    const options = { overrides: { runtime, model }, lookup: lookupIn(env ?? deps.env), library };
    if (dir) {
      const source = orgTemplates.open(dir);
      return readOrg(readOrgFile(source), source, { ...options, fallbackName: dir });
    }
    const source = packedSource(packed);
    if (packed.files || packed.binary_files) {
      return readOrg(readOrgFile(source, org_file), source, { ...options, fallbackName: org_file ?? "org.yaml" });
    }
    if (!template) throw badRequest("give dir, files or template");
    return readOrg(locateJson(template, "template"), source, options);
  }

  /** Leaves in the node the channels that can be linked, and tells in the entry what became of each. */
  function sortChannels({ node, entry }: Step, { warnings }: Org): void {
    node.channels = node.channels.filter((channel) => {
      const { type } = channel;
      const reason = whySkipped(channel, channels);
      if (reason === undefined) entry.channels = [...new Set(entry.channels).add(type)];
      else {
        entry.channels_skipped ??= [];
        entry.channels_skipped.push({ workspace: entry.name, type, reason });
      }
      return reason === undefined;
    });
    const remarks = entry.channels_skipped?.map(
      ({ type, reason }) => `Its ${type && `${type} `}channel is skipped: ${reason}.`,
    );
    for (const remark of new Set(remarks)) warnings.add(remark, entry.name);
  }

  async function planFor(org: Org): Promise<Plan> {
    const plan = planImport(org.roots, await workspaces.all());
    for (const step of plan.steps) sortChannels(step, org);
    for (const { row } of plan.moves) org.warnings.add("It moves down on the canvas, to make room.", row.name);
    return plan;
  }

  async function write(org: Org, { dir, model }: ImportOrg): Promise<Plan> {
    const plan = await planFor(org);
    await carryOut(deps, plan, { origin: dir ? { dir, model: model || null } : undefined, warnings: org.warnings });
    for (const { skipped, name, id, parent_id, tier, channels_skipped } of plan.steps.map(({ entry }) => entry)) {
      if (skipped) log.evt("provision.skip_existing", { name, existing_id: id, parent_id: parent_id ?? "", tier });
      for (const channel of channels_skipped ?? []) log.warn("an org's channel is skipped", { ...channel });
    }
    return plan;
  }

  return async (request) => {
    const org = await read(request);
    await check(org, request.force === true);
    const { steps } = await (request.dry_run ? planFor(org) : inTurn("import", () => write(org, request)));
    const entries = steps.map(({ entry }) => entry);
    const skipped = entries.flatMap(({ channels_skipped }) => channels_skipped ?? []);
    return {
      org: org.name,
      workspaces: entries,
      count: entries.length,
      warnings: org.warnings.list(),
      channels_skipped: skipped.length > 0 ? skipped : undefined,
      dry_run: request.dry_run || undefined,
    };
  };
}
