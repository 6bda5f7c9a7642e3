import type { ImportedWorkspace } from "../../protocol/org.ts";
import type { NewWorkspace } from "../workspaces/insert.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { OrgNode } from "./node.ts";
import { type Box, placeChart } from "./placement.ts";

export interface Plan {
  /** One for each node; depth first, parents first. */
  entries: ImportedWorkspace[];
  /** Parents first. */
  inserts: NewWorkspace[];
}

/** Matches an org against the live workspaces, by name and parent, and places the missing ones. */
export function planImport(roots: OrgNode[], live: WorkspaceRow[]): Plan {
  const teams = new Map<string | null, Box[]>();
  const known = new Map<string, ImportedWorkspace>();
  const membersOf = (id: string | null): Box[] => teams.getOrInsert(id, []);
  const keyOf = (parentId: string | null, name: string): string => `${parentId}/${name.normalize("NFC")}`;
  for (const { id, name, tier, parent_id, x, y } of live) {
    membersOf(parent_id).push({ position: { x, y }, members: membersOf(id) });
    known.getOrInsert(keyOf(parent_id, name), { id, name, tier, parent_id });
  }

  const entries: ImportedWorkspace[] = [];
  const added: { workspace: NewWorkspace; box: Box }[] = [];

  function visit({ workspace, canvas, children }: OrgNode, parent_id: string | null): void {
    const key = keyOf(parent_id, workspace.name);
    const match = known.get(key);
    const entry = match ?? { id: crypto.randomUUID(), name: workspace.name, tier: workspace.tier, parent_id };
    entries.push(match ? { ...match, skipped: true } : entry);
    if (!match) {
      const box = { wish: canvas, members: membersOf(entry.id) };
      known.set(key, entry);
      membersOf(parent_id).push(box);
      added.push({ workspace: { ...workspace, id: entry.id, parent_id }, box });
    }
    for (const child of children) visit(child, entry.id);
  }

  for (const root of roots) visit(root, null);
  placeChart(membersOf(null));
  return { entries, inserts: added.map(({ workspace, box }) => ({ ...workspace, ...box.position })) };
}
