import {
  Cable,
  Copy,
  CornerLeftUp,
  Download,
  FolderInput,
  Pause,
  Play,
  RotateCw,
  ScrollText,
  Trash2,
  UserPlus,
} from "lucide-react";
import { openDialog } from "../design/dialog.tsx";
import type { MenuEntry } from "../design/menu.tsx";
import { openConnection } from "../remote/remote-dialog.tsx";
import { duplicateWorkspace, exportWorkspace } from "./bundles.tsx";
import { deleteWorkspaces } from "./delete-dialog.tsx";
import { fleet } from "./fleet.ts";
import { topsOf } from "./hierarchy.ts";
import { lifecycleOfAll } from "./lifecycle.ts";
import { LogsDialog } from "./logs-dialog.tsx";
import { openMove } from "./move-dialog.tsx";
import { extract } from "./moves.ts";
import { openNewAgent } from "./new-agent-dialog.tsx";
import { isRemote } from "./status.tsx";

/** What can be done to these workspaces as they are now, for any menu. */
export function commandsFor(ids: readonly string[]): MenuEntry[] {
  const all = fleet.get();
  const chosen = ids.flatMap((id) => all.get(id) ?? []);
  if (chosen.length === 0) return [];
  const only = chosen.length === 1 ? chosen[0] : undefined;
  const topsWhere = (paused: boolean) =>
    topsOf(
      all,
      chosen.filter(({ status }) => (status === "paused") === paused).map(({ id }) => id),
    );
  const [running, paused] = [topsWhere(false), topsWhere(true)];
  const restartable = chosen.filter((workspace) => !isRemote(workspace) && workspace.status !== "paused");
  return [
    only && { label: "Add member…", icon: UserPlus, run: () => openNewAgent(only.id) },
    { label: "Move to team…", icon: FolderInput, run: () => openMove(ids) },
    topsOf(all, ids).some(({ parent_id }) => parent_id) && {
      label: "Extract from team",
      icon: CornerLeftUp,
      run: () => extract(ids),
    },
    "separator",
    restartable.length > 0 && { label: "Restart", icon: RotateCw, run: () => lifecycleOfAll(restartable, "restart") },
    running.length > 0 && { label: "Pause", icon: Pause, run: () => lifecycleOfAll(running, "pause") },
    paused.length > 0 && { label: "Resume", icon: Play, run: () => lifecycleOfAll(paused, "resume") },
    only &&
      (isRemote(only)
        ? { label: "Connect its agent…", icon: Cable, run: () => openConnection(only.id) }
        : { label: "View logs", icon: ScrollText, run: () => openDialog(<LogsDialog id={only.id} />) }),
    "separator",
    only && { label: "Duplicate", icon: Copy, run: () => duplicateWorkspace(only.id) },
    only && { label: "Export as bundle", icon: Download, run: () => exportWorkspace(only.id) },
    { label: "Delete…", icon: Trash2, danger: true, run: () => deleteWorkspaces(ids) },
  ];
}
