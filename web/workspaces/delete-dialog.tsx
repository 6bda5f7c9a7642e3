import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { count } from "../design/format.ts";
import { Failure } from "../design/notice.tsx";
import { toast } from "../design/toast.tsx";
import { route, selectWorkspace } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { fleet, refreshFleet } from "./fleet.ts";
import { topsOf, withTeams } from "./hierarchy.ts";
import { indent } from "./indent.ts";
import { UNPLACED } from "./moves.ts";
import { nameList } from "./short-names.ts";

/** The kept go first, so that a failure on the way deletes none of them. */
async function deleteAllBut(ids: readonly string[], keptIds: readonly string[]): Promise<void> {
  const all = fleet.get();
  const tops = topsOf(all, ids);
  const kept = new Set(topsOf(all, keptIds));
  for (const top of tops) {
    const team = withTeams(all, [top.id]).map(({ member }) => member);
    for (const { id } of team.filter((member) => kept.has(member))) {
      await ask(server.workspaces({ id }).patch({ parent_id: top.parent_id, ...UNPLACED }));
    }
    await ask(server.workspaces({ id: top.id }).delete(undefined, { query: { confirm: team.length > 1 } }));
  }
  await refreshFleet();
  closeDialog();
  if (!fleet.get().has(route.get().workspaceId ?? "") && !route.get().view) selectWorkspace(null);
  toast(`Deleted ${nameList(tops)}.`);
}

function DeleteDialog({ ids }: { ids: readonly string[] }): ReactNode {
  const all = useStore(fleet);
  const [title] = useState(() => `Delete ${nameList(topsOf(all, ids))}?`);
  const [ticked, setTicked] = useState<string[]>([]);
  const deleting = useMutation({ mutationFn: () => deleteAllBut(ids, ticked) });
  const rows = withTeams(all, ids);
  const kept = new Set(withTeams(all, ticked).map(({ member }) => member.id));
  const going = rows.filter(({ member }) => !kept.has(member.id)).length;
  const toggle = ({ id }: Workspace): void =>
    setTicked(ticked.includes(id) ? ticked.filter((other) => other !== id) : [...ticked, id]);
  return (
    <Dialog narrow={rows.length < 2} title={title}>
      <div className="stack">
        <p>
          {rows.some(({ depth }) => depth > 0) &&
            "A team goes with its lead. Tick those to keep: they move out first. "}
          Agents are stopped, and their files and secrets are erased. This cannot be undone.
        </p>
        {rows.length > 1 && (
          // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
          <ul className="list roster" aria-label="Who goes" tabIndex={0}>
            {rows.map(({ member, depth }) => (
              <li key={member.id} className="row" style={indent(depth)}>
                <Avatar name={member.name} />
                <span className="grow truncate" title={member.name}>
                  {member.name}
                </span>
                {depth > 0 && (
                  <label className="row keep">
                    Keep
                    <input
                      type="checkbox"
                      aria-label={`Keep ${member.name}`}
                      checked={kept.has(member.id)}
                      disabled={kept.has(member.parent_id ?? "")}
                      onChange={() => toggle(member)}
                    />
                  </label>
                )}
              </li>
            ))}
          </ul>
        )}
        <Failure error={deleting.error} />
        <div className="row end">
          <Button data-first onClick={closeDialog}>
            Cancel
          </Button>
          <Button variant="danger" busy={deleting.isPending} disabled={going === 0} onClick={() => deleting.mutate()}>
            Delete {count(going, "agent")}
          </Button>
        </div>
      </div>
    </Dialog>
  );
}

/** Asks first, listing everyone who would go. */
export function deleteWorkspaces(ids: readonly string[]): void {
  openDialog(<DeleteDialog ids={ids} />);
}
