import type { ReactNode } from "react";
import type { ImportedWorkspace } from "../../src/protocol/org.ts";
import { Avatar } from "../design/avatar.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { Status } from "../workspaces/status.tsx";

const MOST_LISTED = 200;
const MOST_INDENTED = 6;

function Member({ member, depth }: { member: ImportedWorkspace; depth: number }): ReactNode {
  const live = useWorkspace(member.id);
  return (
    <li className="row" style={{ paddingLeft: 12 + Math.min(depth, MOST_INDENTED) * 20 }}>
      <Avatar name={member.name} />
      <span className="grow truncate">{member.name}</span>
      {member.skipped && <span className="faint small">Already here</span>}
      {live && <Status workspace={live} />}
    </li>
  );
}

/** Who is in a team, with the status of those that exist. */
export function Roster({ members }: { members: ImportedWorkspace[] }): ReactNode {
  const depths = new Map<string | null, number>();
  for (const { id, parent_id } of members) depths.set(id, (depths.get(parent_id) ?? -1) + 1);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <ul className="list roster" aria-label="Members" tabIndex={0}>
      {members.slice(0, MOST_LISTED).map((member) => (
        <Member key={member.id} member={member} depth={depths.get(member.id) ?? 0} />
      ))}
      {members.length > MOST_LISTED && <li className="faint">and {members.length - MOST_LISTED} more</li>}
    </ul>
  );
}
