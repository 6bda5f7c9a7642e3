import { type ReactNode, useState } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { List, Row } from "../design/list.tsx";
import { NoRows, Section } from "../design/page.tsx";
import { workspaceHref } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { fleet } from "../workspaces/fleet.ts";
import { peersOf } from "../workspaces/hierarchy.ts";
import { Status } from "../workspaces/status.tsx";

const AT_FIRST = 6;
const RELATIONS = ["Lead", "Member", "Teammate"];

export function Peers({ workspace: { id, parent_id } }: { workspace: Workspace }): ReactNode {
  const [all, setAll] = useState(false);
  const relationOf = (peer: Workspace): number => (peer.id === parent_id ? 0 : peer.parent_id === id ? 1 : 2);
  const peers = peersOf(useStore(fleet), id).sort((a, b) => relationOf(a) - relationOf(b));
  return (
    <Section title="Peers" hint="Those it may talk to. Its place on the chart decides.">
      {peers.length === 0 ? (
        <NoRows>Nobody yet. Give it a member, or move it into a team.</NoRows>
      ) : (
        <List label="Peers">
          {peers.slice(0, all ? undefined : AT_FIRST).map((peer) => (
            <Row
              key={peer.id}
              lead={<Avatar name={peer.name} />}
              title={
                <a className="peer" href={workspaceHref(peer.id, "details")} title={peer.name}>
                  {peer.name}
                </a>
              }
              marks={<Badge>{RELATIONS[relationOf(peer)]}</Badge>}
              actions={<Status workspace={peer} />}
            />
          ))}
        </List>
      )}
      {!all && peers.length > AT_FIRST && (
        <Button compact variant="quiet" onClick={() => setAll(true)}>
          Show all {peers.length}
        </Button>
      )}
    </Section>
  );
}
