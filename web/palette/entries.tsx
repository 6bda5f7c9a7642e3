import { Cpu, ListTree, LogOut, Network, Settings } from "lucide-react";
import type { ReactNode } from "react";
import { Avatar } from "../design/avatar.tsx";
import type { MenuEntry } from "../design/menu.tsx";
import { themeCommands } from "../design/theme.tsx";
import { openModelSettings } from "../models/models-dialog.tsx";
import { TABS } from "../panel/tabs.ts";
import { signOut } from "../session/session.ts";
import { PARTS } from "../settings/parts.ts";
import { cardCommands, chartCommands } from "../stage/commands.ts";
import { picked } from "../stage/marks.ts";
import { look } from "../stage/stage.tsx";
import { CHART_HREF, navigate, openView, route, selectWorkspace } from "../state/route.ts";
import { unlessUnsaved } from "../state/unsaved.ts";
import { VIEWS } from "../views/views.ts";
import { skillsOf } from "../workspaces/facts.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { nameList, shortName } from "../workspaces/short-names.ts";
import { Status } from "../workspaces/status.tsx";

export interface Entry {
  key: string;
  group: string;
  label: string;
  /** Searched too, and shown beside the label. */
  about?: string;
  before: ReactNode;
  after?: ReactNode;
  run(): unknown;
}

function fromMenu(group: string, items: MenuEntry[]): Entry[] {
  return items.flatMap((item) => {
    if (!item || item === "separator") return [];
    const { label, icon: Icon, keys, run } = item;
    return { key: `${group} ${label}`, group, label, before: Icon && <Icon />, after: keys && <kbd>{keys}</kbd>, run };
  });
}

function showAs(shape: "chart" | "tree"): void {
  look.set(shape);
  if (route.get().view) navigate(CHART_HREF);
}

function tabCommands([id, other]: string[]): MenuEntry[] {
  if (!id || other) return [];
  return TABS.map(({ name, label, icon }) => ({
    label: `${label} tab`,
    icon,
    run: () => selectWorkspace(id, name),
  }));
}

/** Everything that can be found, with the actions on what is selected first. */
export function allEntries(): Entry[] {
  const all = fleet.get();
  const subjects = (picked.get().length > 0 ? picked.get() : [route.get().workspaceId]).flatMap(
    (id) => all.get(id ?? "") ?? [],
  );
  const ids = subjects.map(({ id }) => id);
  const workspaces = [...all.values()].map((workspace): Entry => {
    const { id, name, role, parent_id } = workspace;
    const lead = all.get(parent_id ?? "");
    return {
      key: id,
      group: "Workspaces",
      label: name,
      about: [lead && `under ${shortName(lead)}`, role, ...skillsOf(workspace)].filter(Boolean).join(" · "),
      before: <Avatar name={name} />,
      after: <Status workspace={workspace} />,
      run: () => selectWorkspace(id),
    };
  });
  return [
    ...fromMenu(`For ${nameList(subjects)}`, cardCommands(ids)),
    ...workspaces,
    ...fromMenu("Actions", [
      ...chartCommands(),
      { label: "Connect or change the model…", icon: Cpu, run: openModelSettings },
      ...themeCommands(),
      { label: "Sign out", icon: LogOut, run: () => unlessUnsaved(signOut) },
    ]),
    ...fromMenu("Go to", [
      { label: "Chart", icon: Network, run: () => showAs("chart") },
      { label: "Tree", icon: ListTree, run: () => showAs("tree") },
      ...tabCommands(ids),
      ...VIEWS.map(({ id, label, icon }) => ({ label, icon, run: () => openView(id) })),
      ...PARTS.map(([id, label]) => ({
        label: `Settings: ${label}`,
        icon: Settings,
        run: () => openView("settings", id),
      })),
    ]),
  ];
}
