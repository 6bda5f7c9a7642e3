import { realpath } from "node:fs/promises";
import { badRequest, type Refusal } from "../../infra/errors.ts";
import type { Backend, Placement } from "../../infra/launchers/backend.ts";
import { DEFAULT_TIER } from "../../protocol/tiers.ts";
import { checkFields } from "../workspaces/fields.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";

/** Refuses a `workspace_dir` that is a link to a folder which could not have been named. */
export async function placementOf({ tier, workspace_dir, workspace_access }: WorkspaceRow): Promise<Placement> {
  if (!workspace_dir || workspace_access === "none") return { tier, mount: null };
  const path = await realpath(workspace_dir).catch(() => workspace_dir);
  try {
    checkFields({ workspace_dir: path });
  } catch (error) {
    throw badRequest(`${(error as Refusal).reason}, and ${workspace_dir} is a link to ${path}`);
  }
  return { tier, mount: { path, writable: workspace_access === "read_write" } };
}

/** A sentence for each setting of the workspace that its backend does not apply. */
export function unappliedBy(backend: Backend, placement: Placement): string[] {
  if (backend.unapplied) return backend.unapplied(placement);
  const ignored = [placement.mount && "workspace_dir", placement.tier !== DEFAULT_TIER && `tier ${placement.tier}`];
  const names = ignored.filter(Boolean).join(" or ");
  return names ? [`The ${backend.name} provisioner does not apply ${names}; the docker provisioner does.`] : [];
}
