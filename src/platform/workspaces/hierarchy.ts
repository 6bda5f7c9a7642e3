import type { WorkspaceRow } from "./row.ts";

type Place = Pick<WorkspaceRow, "id" | "parent_id">;
type Member = Place & Pick<WorkspaceRow, "status">;

/** Itself, a sibling (all roots are siblings), its parent or a child. So a team's lead is its only door. */
export function areNeighbours(a: Place, b: Place): boolean {
  return a.id === b.id || a.parent_id === b.parent_id || a.parent_id === b.id || b.parent_id === a.id;
}

/** The one rule for who may talk to whom. */
export function mayTalk(a: Member | undefined, b: Member | undefined): boolean {
  return a !== undefined && b !== undefined && a.status !== "removed" && b.status !== "removed" && areNeighbours(a, b);
}
