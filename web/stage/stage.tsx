import { Network } from "lucide-react";
import { type KeyboardEvent, type ReactNode, type SyntheticEvent, useRef, useState } from "react";
import { Chart } from "../chart/chart.tsx";
import { Button } from "../design/button.tsx";
import { Segments } from "../design/choice.tsx";
import { ContextMenu } from "../design/menu.tsx";
import { Empty } from "../design/notice.tsx";
import { onPhone } from "../state/device.ts";
import { recall, remember } from "../state/remembered.ts";
import { selectWorkspace, useSelectedId } from "../state/route.ts";
import { createStore, useSelected, useStore } from "../state/store.ts";
import { fromDrop } from "../teams/org-files.ts";
import { openTeamDialog } from "../teams/team-dialog.tsx";
import { Tree } from "../tree/tree.tsx";
import { deleteWorkspaces } from "../workspaces/delete-dialog.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { openNewAgent } from "../workspaces/new-agent-dialog.tsx";
import { cardCommands, chartCommands } from "./commands.ts";
import { picked, subjectsOf, togglePick, useMark } from "./marks.ts";
import { SelectionBar } from "./selection-bar.tsx";

const LOOKS = [
  ["chart", "Chart"],
  ["tree", "Tree"],
] as const;

type Look = (typeof LOOKS)[number][0];

export const look = createStore(recall<Look>("look", onPhone() ? "tree" : "chart"));
look.subscribe(() => remember("look", look.get()));

function EmptyChart(): ReactNode {
  const actions = (
    <>
      <Button variant="primary" onClick={() => openTeamDialog()}>
        Pick a team
      </Button>
      <Button onClick={() => openNewAgent()}>Create one agent</Button>
    </>
  );
  return (
    <Empty icon={Network} title="Nobody works here yet" actions={actions}>
      Start from a ready team, drop an org.yaml or a bundle here, or build a team agent by agent.
    </Empty>
  );
}

function Legend(): ReactNode {
  const open = useMark(useSelectedId() ?? "") === "open";
  return open && <p className="floating legend">May talk to it</p>;
}

/** The keys that a card and a row of the tree share. */
function onKeyDown(event: KeyboardEvent): void {
  const { id } = (event.target as HTMLElement).dataset;
  if (event.key === "Escape") picked.get().length > 0 ? picked.set([]) : selectWorkspace(null);
  else if (event.key === "a" && (event.ctrlKey || event.metaKey)) picked.set([...fleet.get().keys()]);
  else if (id && event.key === "Enter") selectWorkspace(id);
  else if (id && event.key === " ") togglePick(id);
  else if (id && (event.key === "Delete" || event.key === "Backspace")) deleteWorkspaces(subjectsOf(id));
  else return;
  event.preventDefault();
}

/** The company as a chart or a tree, with the menu, the selection and the dropping of files that both have. */
export function Stage(): ReactNode {
  const empty = useSelected(fleet, (all) => all.size === 0);
  const shown = useStore(look);
  const [fileOver, setFileOver] = useState(false);
  const aimedAt = useRef<string>(undefined);
  const aim = ({ target }: SyntheticEvent): void => {
    aimedAt.current = (target as Element).closest<HTMLElement>("[data-id]")?.dataset.id;
  };
  return (
    <ContextMenu items={() => (aimedAt.current ? cardCommands(subjectsOf(aimedAt.current)) : chartCommands())}>
      <section
        className="stage"
        aria-label="Company"
        data-look={shown}
        onKeyDown={onKeyDown}
        onContextMenuCapture={aim}
        // A long press opens the menu without a `contextmenu` event.
        onPointerDownCapture={aim}
        onDragOver={({ dataTransfer }) => setFileOver(dataTransfer.types.includes("Files"))}
        onDragLeave={() => setFileOver(false)}
        onDrop={({ dataTransfer }) => {
          setFileOver(false);
          if (dataTransfer.types.includes("Files")) openTeamDialog(fromDrop(dataTransfer));
        }}
      >
        {!empty && (
          <div className="stage-bar">
            <Segments compact label="Show as" options={LOOKS} value={shown} onValue={look.set} />
            {shown === "chart" && <Legend />}
          </div>
        )}
        {empty ? <EmptyChart /> : shown === "tree" ? <Tree /> : <Chart />}
        <SelectionBar />
        {fileOver && <div className="file-over">Drop a bundle, an org.yaml or its folder to preview it</div>}
      </section>
    </ContextMenu>
  );
}
