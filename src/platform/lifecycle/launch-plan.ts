import { badRequest } from "../../infra/errors.ts";
import type { Backend, Launch } from "../../infra/launchers/backend.ts";
import type { Base } from "../base.ts";
import type { Events } from "../events/events.ts";
import type { Models } from "../models/models.ts";
import type { Plugins } from "../plugins/plugins.ts";
import { MODEL_SECRET, type Secrets } from "../secrets/secrets.ts";
import { readAgentConfig } from "../workspaces/config-yaml.ts";
import { EXTERNAL, type WorkspaceChanges, type WorkspaceRow } from "../workspaces/row.ts";
import { BUILTIN, chooseRuntime } from "../workspaces/runtimes.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { IMAGE, imageFor, imageLaunch, imageVariable, isImage } from "./image-runtime.ts";
import { placementOf, unappliedBy } from "./placement.ts";

interface Plan extends Pick<Launch, "placement" | "image"> {
  /** The workspace's own time limit for starting, if it has one. */
  timeoutSeconds: number | null;
}

export type PlanDeps = Pick<Base, "db" | "settings"> & {
  backend: Backend;
  events: Events;
  workspaces: Workspaces;
  secrets: Secrets;
  models: Models;
  plugins: Plugins;
};

/** Decides what runs a workspace, and records that on it. Throws a `Refusal` for what would stop the agent. */
export async function planLaunch(deps: PlanDeps, row: WorkspaceRow): Promise<Plan> {
  const { settings, backend, workspaces, secrets, models, plugins } = deps;
  const named = imageFor(settings, row.runtime);
  const name = backend.images && named;
  const placement = await placementOf(row);
  const notes = unappliedBy(backend, placement);
  if (named && !name)
    notes.push(`${imageVariable(row.runtime)} is not used, since images need the docker provisioner.`);
  // Our agent gets its folder, and these notes, when it links.
  const given = name ? await plugins.agentFolder(row) : undefined;
  notes.push(...(given?.notes ?? []));
  const launch_note = notes.join(" ");
  const { effective_runtime, runtime_note } = await record(deps, row, {
    launch_note,
    ...(name ? asImage(name, launch_note) : asOurs(row)),
  });
  if (!effective_runtime) throw badRequest(`${chooseRuntime(row.runtime).note || runtime_note} ${launch_note}`.trim());

  const configs = given?.folder ?? (await workspaces.folders.read(row.id));
  const { config } = readAgentConfig(configs);
  const values = await secrets.values(row.id);
  const missing: string[] = [];
  for (const key of config.required_env) {
    // A connected provider serves our agent through the gateway; an image wants the variable itself.
    if (!Object.hasOwn(values, key) && (name || !(await models.satisfies(key)))) missing.push(key);
  }
  if (missing.length > 0) {
    const error = `required variables are not set: ${missing.join(", ")}; set each with molecule secret set`;
    throw badRequest(error, { missing });
  }

  const contents = { configs, secrets: values, model: values[MODEL_SECRET] ?? config.model };
  const seen = { ...row, parent_id: (await workspaces.ownView(row)).parent_id };
  const image = name ? imageLaunch(seen, { ...contents, name, awarenessUrl: settings.awarenessUrl }) : undefined;
  return { placement, image, timeoutSeconds: config.provision_timeout_seconds };
}

function asImage(name: string, launchNote: string): WorkspaceChanges {
  return { effective_runtime: IMAGE, runtime_note: `It runs as the image ${name}. ${launchNote}`.trim() };
}

/** Our agent reports its runtime by itself; only what an earlier image has left needs undoing. */
function asOurs(row: WorkspaceRow): WorkspaceChanges {
  const linked = row.url ? ({ delivery_mode: "link", url: "" } as const) : {};
  if (!isImage(row)) return linked;
  const { effective, note } = chooseRuntime(row.runtime);
  // Only a restart makes a workspace external.
  return { ...linked, effective_runtime: effective === EXTERNAL ? BUILTIN : effective, runtime_note: note };
}

async function record({ db, events, workspaces }: PlanDeps, row: WorkspaceRow, changes: WorkspaceChanges) {
  const next = { ...row, ...changes };
  if (Bun.deepEquals(next, row)) return next;
  await db.write(async (tx) => {
    if ((await workspaces.find(row.id, tx.sql))?.generation !== row.generation) return;
    await workspaces.set(tx, row.id, changes);
    const { effective_runtime, runtime_note } = changes;
    if (effective_runtime) await events.emit(tx, "WORKSPACE_UPDATED", row.id, { effective_runtime, runtime_note });
  });
  return next;
}
