import type { Point } from "../../protocol/layout.ts";
import type { ImportedWorkspace } from "../../protocol/org.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { OrgNode } from "./node.ts";
import { type Box, placeChart } from "./placement.ts";

export interface Step {
  node: OrgNode;
  entry: ImportedWorkspace;
  /** For a workspace that is new. */
  box?: Box;
}

export interface Plan {
  /** One for each node; depth first, parents first. */
  steps: Step[];
  /** The workspaces that have to make way for a team that grows. */
  moves: { row: WorkspaceRow; to: Point }[];
}

/** Matches an org against the live workspaces, by name and parent, and places the missing ones. */
export function planImport(roots: OrgNode[], live: WorkspaceRow[]): Plan {
  const teams = new Map<string | null, Box[]>();
  const known = new Map<string, ImportedWorkspace>();
  const membersOf = (id: string | null): Box[] => teams.getOrInsert(id, []);
  const keyOf = (parentId: string | null, name: string): string => `${parentId}/${name.normalize("NFC")}`;
  const present = live.map((row) => {
    const { id, name, tier, parent_id, x, y } = row;
    const box = { position: { x, y }, members: membersOf(id) };
    membersOf(parent_id).push(box);
    known.getOrInsert(keyOf(parent_id, name), { id, name, tier, parent_id });
    return { row, box };
  });

  const steps: Step[] = [];
  function visit(node: OrgNode, parent_id: string | null): void {
    const { name, tier } = node.workspace;
    const match = known.get(keyOf(parent_id, name));
    const entry = match ?? { id: crypto.randomUUID(), name, tier, parent_id };
    if (match) steps.push({ node, entry: { ...match, skipped: true } });
    else {
      const box = { wish: node.canvas, members: membersOf(entry.id) };
      known.set(keyOf(parent_id, name), entry);
      membersOf(parent_id).push(box);
      steps.push({ node, entry: { ...entry }, box });
    }
    for (const child of node.children) visit(child, entry.id);
  }

  for (const root of roots) visit(root, null);
  placeChart(membersOf(null));
  const moved = present.filter(({ row, box }) => box.position.y !== row.y);
  return { steps, moves: moved.map(({ row, box }) => ({ row, to: box.position })) };
}
