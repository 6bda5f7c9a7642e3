import type { ReactNode } from "react";
import { Avatar } from "../design/avatar.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { indent } from "../workspaces/indent.ts";
import { Status } from "../workspaces/status.tsx";
import type { Team } from "./import.ts";

const MOST_LISTED = 200;

function Member({ member, depth }: { member: Team[number]; depth: number }): ReactNode {
  const live = useWorkspace(member.id);
  return (
    <li className="row" style={indent(depth)}>
      <Avatar name={member.name} />
      <span className="grow truncate">{member.name}</span>
      {member.skipped && <span className="faint small">Already here</span>}
      {!live && member.error && (
        <span className="refusal small truncate" title={member.error}>
          {member.error}
        </span>
      )}
      {live && <Status workspace={live} />}
    </li>
  );
}

/** Who is in a team, with the status of those that exist. */
export function Roster({ members }: { members: Team }): ReactNode {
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
