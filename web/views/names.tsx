import type { ReactNode } from "react";
import { USER } from "../../src/protocol/task-state.ts";
import { Filter } from "../design/choice.tsx";
import { workspaceHref } from "../state/route.ts";
import { useSelected, useStore } from "../state/store.ts";
import { fleet, placements } from "../workspaces/fleet.ts";

const SENDERS: Record<string, string> = {
  [USER]: "You",
  "system:scheduler": "A schedule",
  "system:restart": "A restart",
  "webhook:github": "GitHub",
};

function senderName(id: string): string {
  const [, sender] = id.split(":");
  return SENDERS[id] ?? sender?.replace(/^./, (letter) => letter.toUpperCase()) ?? "Deleted workspace";
}

/** Of a workspace, or of another source of a task. */
export function useName(id: string): string {
  return useSelected(fleet, (all) => all.get(id)?.name) ?? senderName(id);
}

export function Name({ id }: { id: string }): ReactNode {
  return useName(id);
}

/** Leads to the workspace's panel while there is such a workspace. */
export function NameLink({ id, tab }: { id: string; tab?: string }): ReactNode {
  const name = useName(id);
  const exists = useSelected(fleet, (all) => all.has(id));
  return exists ? <a href={workspaceHref(id, tab)}>{name}</a> : name;
}

/** By name. */
export function useWorkspaceOptions({ rootsOnly = false } = {}): [id: string, name: string][] {
  return useStore(placements)
    .filter(({ parent_id }) => !rootsOnly || !parent_id)
    .map(({ id }): [string, string] => [id, fleet.get().get(id)?.name ?? ""])
    .sort(([, a], [, b]) => a.localeCompare(b));
}

/** Its value is empty for all workspaces. */
export function WorkspaceFilter(props: { value: string; onValue(id: string): void }): ReactNode {
  return <Filter label="Workspace" options={[["", "All workspaces"], ...useWorkspaceOptions()]} {...props} />;
}
