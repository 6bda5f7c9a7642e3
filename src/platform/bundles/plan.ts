import type { ImportedMember } from "../../protocol/bundle.ts";
import { type Box, placeChart } from "../orgs/placement.ts";
import type { WorkspaceRow } from "../workspaces/row.ts";
import type { Member } from "./team.ts";

export interface Planned {
  member: Member;
  parentId: string | null;
  box: Box;
  entry: ImportedMember;
}

interface Plan {
  planned: Planned[];
  /** The workspaces that move down, to make way for a team that grows. */
  moves: { id: string; y: number }[];
}

/** Gives each member an id and a free place on the canvas. */
export function planTeam(members: Member[], teamId: string | null, live: WorkspaceRow[]): Plan {
  const teams = new Map<string | null, Box[]>();
  function join(parentId: string | null, id: string, position?: Box["position"]): Box {
    const box = { position, members: teams.getOrInsert(id, []) };
    teams.getOrInsert(parentId, []).push(box);
    return box;
  }
  const present = live.map(({ id, parent_id, x, y }) => ({ id, y, box: join(parent_id, id, { x, y }) }));

  const planned = new Map<Member | undefined, Planned>();
  for (const member of members) {
    const lead = planned.get(member.lead)?.entry;
    const entry: ImportedMember = {
      workspace_id: crypto.randomUUID(),
      name: member.fields.name,
      status: "provisioning",
    };
    if (lead) {
      lead.children ??= [];
      lead.children.push(entry);
    }
    const parentId = lead?.workspace_id ?? teamId;
    planned.set(member, { member, parentId, entry, box: join(parentId, entry.workspace_id) });
  }

  placeChart(teams.getOrInsert(null, []));
  const moves = present.flatMap(({ id, y, box: { position } }) =>
    position && position.y !== y ? { id, y: position.y } : [],
  );
  return { planned: [...planned.values()], moves };
}
