export interface Place {
  id: string;
  parent_id: string | null;
}

/** Itself, a sibling (all roots are siblings), its parent or a child. So a team's lead is its only door. */
export function areNeighbours(a: Place, b: Place): boolean {
  return a.id === b.id || a.parent_id === b.parent_id || a.parent_id === b.id || b.parent_id === a.id;
}
