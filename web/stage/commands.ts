import { Cable, LayoutGrid, Maximize, Plus, ScanSearch, Undo2, Users } from "lucide-react";
import { shownCamera } from "../chart/camera.ts";
import { tidied } from "../chart/layout.ts";
import type { MenuEntry } from "../design/menu.tsx";
import { openNewRemote } from "../remote/remote-dialog.tsx";
import { MODIFIER } from "../state/device.ts";
import { openTeamDialog } from "../teams/team-dialog.tsx";
import { commandsFor } from "../workspaces/commands.tsx";
import { fleet, placements } from "../workspaces/fleet.ts";
import { tryMove, undoLastMove } from "../workspaces/moves.ts";
import { openNewAgent } from "../workspaces/new-agent-dialog.tsx";

export function arrange(): void {
  const moves = tidied(placements.get()).filter(({ id, x, y }) => {
    const now = fleet.get().get(id);
    return now?.x !== x || now.y !== y;
  });
  tryMove(moves, "Arranged the chart.");
  shownCamera.current?.fit();
}

/** What can be done with no workspace in hand. */
export function chartCommands(): MenuEntry[] {
  const camera = shownCamera.current;
  return [
    { label: "New agent…", icon: Plus, run: () => openNewAgent() },
    { label: "Add or import a team…", icon: Users, run: () => openTeamDialog() },
    { label: "Connect a remote agent…", icon: Cable, run: openNewRemote },
    "separator",
    camera && { label: "Arrange the chart", icon: LayoutGrid, run: arrange },
    camera && { label: "Fit the chart", icon: Maximize, run: camera.fit },
    { label: "Undo the last move", icon: Undo2, keys: `${MODIFIER}Z`, run: undoLastMove },
  ];
}

export function cardCommands(ids: readonly string[]): MenuEntry[] {
  const [id = ""] = ids;
  const leads = ids.length === 1 && placements.get().some(({ parent_id }) => parent_id === id);
  const zoom = { label: "Zoom to team", icon: ScanSearch, run: () => shownCamera.current?.zoomTo(id) };
  return [leads && shownCamera.current && zoom, ...commandsFor(ids)];
}
