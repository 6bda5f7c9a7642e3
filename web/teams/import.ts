import { type UseMutationResult, useMutation } from "@tanstack/react-query";
import type { EnvRequirement, ImportOrg, OrgImport } from "../../src/protocol/org.ts";
import { api } from "../api/api.ts";
import { ApiError } from "../api/request.ts";
import { refreshFleet } from "../workspaces/fleet.ts";

export interface Plan {
  source: ImportOrg;
  team: OrgImport;
  /** Variables that the team requires and nothing supplies. */
  missing: string[];
}

/** What an import would do, without doing it. */
export async function planImport(source: ImportOrg): Promise<Plan> {
  try {
    return { source, team: await api.importOrg({ ...source, dry_run: true }), missing: [] };
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 412) throw error;
    const missing = (error.body.missing_env as EnvRequirement[]).map((requirement) =>
      typeof requirement === "string" ? requirement : requirement.any_of.join(" or "),
    );
    return { source, team: await api.importOrg({ ...source, dry_run: true, force: true }), missing };
  }
}

export function useImport(onCreated: (team: OrgImport) => void): UseMutationResult<void, Error, ImportOrg> {
  return useMutation({
    async mutationFn(source: ImportOrg) {
      const team = await api.importOrg(source);
      await refreshFleet();
      onCreated(team);
    },
  });
}
