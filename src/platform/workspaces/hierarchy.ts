import { forbidden } from "../../infra/errors.ts";
import { areNeighbours, type Place } from "../../protocol/hierarchy.ts";
import type { WorkspaceRow } from "./row.ts";

type Member = Place & Pick<WorkspaceRow, "status">;

/** The one rule for who may talk to whom. */
export function mayTalk(a: Member | undefined, b: Member | undefined): boolean {
  return a !== undefined && b !== undefined && a.status !== "removed" && b.status !== "removed" && areNeighbours(a, b);
}

export function requireMayTalk(a: Member | undefined, b: Member | undefined): void {
  if (!mayTalk(a, b)) throw forbidden("access denied: workspaces cannot communicate per hierarchy rules");
}
