import { ChevronDown, ChevronRight } from "lucide-react";
import { type KeyboardEvent, type MouseEvent, memo, type ReactNode, useEffect, useMemo, useRef, useState } from "react";
import { Avatar } from "../design/avatar.tsx";
import { choose, useMark } from "../stage/marks.ts";
import { MenuButton } from "../stage/menu-button.tsx";
import { useSelectedId } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { CardFacts } from "../workspaces/facts.tsx";
import { fleet, type Placement, placements, useWorkspace } from "../workspaces/fleet.ts";
import { type Row, walk } from "../workspaces/hierarchy.ts";
import { indent } from "../workspaces/indent.ts";
import { fold } from "../workspaces/moves.ts";
import { Status, troubleOf } from "../workspaces/status.tsx";

interface Props {
  id: string;
  depth: number;
  position: number;
  teamSize: number;
  leads: boolean;
  /** The one row that Tab stops at. */
  current: boolean;
}

const Item = memo(function Item({ id, depth, position, teamSize, leads, current }: Props): ReactNode {
  const workspace = useWorkspace(id);
  const mark = useMark(id);
  if (!workspace) return null;
  const { name, role, status, collapsed, current_task } = workspace;

  function onClick(event: MouseEvent): void {
    const target = event.target as Element;
    if (leads && target.closest(".tree-twist")) fold(id, !collapsed);
    else if (!target.closest("button")) choose(id, event);
  }

  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: the tree and the stage take the keys of all rows
    <div
      role="treeitem"
      className="row tree-item"
      style={indent(depth)}
      tabIndex={current ? 0 : -1}
      aria-level={depth + 1}
      aria-posinset={position}
      aria-setsize={teamSize}
      aria-expanded={leads ? !collapsed : undefined}
      aria-selected={mark === "open" || mark === "picked"}
      data-id={id}
      data-mark={mark}
      data-status={status}
      onClick={onClick}
    >
      <span className="tree-twist">{leads && (collapsed ? <ChevronRight /> : <ChevronDown />)}</span>
      <Avatar name={name} />
      <span className="grow tree-text">
        <strong className="truncate" title={name}>
          {name}
        </strong>
        <span className="truncate tree-about" data-busy={current_task !== ""}>
          {status === "failed" ? troubleOf(workspace) : current_task || role}
        </span>
      </span>
      <CardFacts workspace={workspace} />
      <span className="tree-status">
        <Status workspace={workspace} />
      </span>
      <MenuButton label="Actions" tabIndex={-1} />
    </div>
  );
});

/** Where a key leads from a row, as the ARIA tree pattern has it; a letter finds the next name that starts with it. */
function destination(rows: Row<Placement>[], index: number, key: string): Row<Placement> | undefined {
  const here = rows[index];
  if (key === "ArrowDown" || (key === "ArrowRight" && here?.leads)) return rows[index + 1];
  if (key === "ArrowUp") return rows[index - 1];
  if (key === "ArrowLeft") return rows.find(({ member }) => member.id === here?.member.parent_id);
  if (key === "Home" || key === "End") return rows.at(key === "Home" ? 0 : -1);
  if (!/^\S$/u.test(key)) return undefined;
  return [...rows.slice(index + 1), ...rows.slice(0, index)].find(({ member }) =>
    fleet.get().get(member.id)?.name.toLowerCase().startsWith(key.toLowerCase()),
  );
}

/** The company as an outline, for phones and screen readers. */
export function Tree(): ReactNode {
  const tree = useRef<HTMLDivElement>(null);
  const shape = useStore(placements);
  const rows = useMemo(() => walk(shape, { skips: ({ collapsed }) => collapsed }), [shape]);
  const selectedId = useSelectedId();
  const [focusedId, setFocusedId] = useState(selectedId);
  const index = Math.max(
    0,
    rows.findIndex(({ member }) => member.id === focusedId),
  );
  const itemOf = (id: string | null) => tree.current?.querySelector<HTMLElement>(`[data-id="${id}"]`);
  useEffect(() => void itemOf(selectedId)?.scrollIntoView({ block: "nearest" }), [selectedId]);

  function onKeyDown(event: KeyboardEvent): void {
    const here = rows[index];
    if (!here || event.ctrlKey || event.metaKey || event.altKey) return;
    const { id, collapsed } = here.member;
    const next = destination(rows, index, event.key);
    if (here.leads && event.key === (collapsed ? "ArrowRight" : "ArrowLeft")) fold(id, !collapsed);
    else if (next) itemOf(next.member.id)?.focus();
    else return;
    event.preventDefault();
  }

  return (
    <div
      ref={tree}
      role="tree"
      className="tree"
      aria-label="Org chart"
      aria-multiselectable
      onKeyDown={onKeyDown}
      onFocus={({ target }) => setFocusedId(target.closest<HTMLElement>("[data-id]")?.dataset.id ?? null)}
    >
      {rows.map(({ member, depth, team, leads }, at) => (
        <Item
          key={member.id}
          id={member.id}
          depth={depth}
          position={team.indexOf(member) + 1}
          teamSize={team.length}
          leads={leads}
          current={at === index}
        />
      ))}
    </div>
  );
}
