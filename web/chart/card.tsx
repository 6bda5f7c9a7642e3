import { type NodeProps, useViewportStore } from "@xyflow/react";
import { ChevronDown, ChevronRight, CornerLeftUp, Users } from "lucide-react";
import { memo, type ReactNode } from "react";
import { CARD } from "../../src/protocol/layout.ts";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { useMark } from "../stage/marks.ts";
import { MenuButton } from "../stage/menu-button.tsx";
import { LifecycleButton, LogsButton } from "../workspaces/actions.tsx";
import { CardFacts } from "../workspaces/facts.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { extract, fold } from "../workspaces/moves.ts";
import { isRemote, Status, troubleOf } from "../workspaces/status.tsx";
import { overlap } from "./layout.ts";
import type { CardNode } from "./nodes.ts";
import { sightOf } from "./sight.ts";

/** Below this zoom the small print cannot be read. */
const DETAIL_ZOOM = 0.5;
const NEARLY_IN_SIGHT_PX = 600;

interface Props {
  workspace: Workspace;
  descendants: number;
}

function Fold({ workspace: { id, name, collapsed }, descendants }: Props): ReactNode {
  const label = `${collapsed ? "Unfold" : "Fold"} the team of ${name}: ${count(descendants, "member")}`;
  return (
    <Button
      compact
      variant="quiet"
      className="nodrag card-fold"
      icon={Users}
      aria-expanded={!collapsed}
      aria-label={label}
      title={label}
      onClick={() => fold(id, !collapsed)}
    >
      {descendants}
      {collapsed ? <ChevronRight /> : <ChevronDown />}
    </Button>
  );
}

function Summary({ workspace }: { workspace: Workspace }): ReactNode {
  const { status, role, current_task } = workspace;
  const text = status === "failed" ? troubleOf(workspace) : (role ?? "");
  return (
    <div className="card-summary">
      <p className={current_task ? "truncate" : "clamp"} title={text}>
        {text}
      </p>
      {current_task && (
        <p className="card-task truncate" title={current_task}>
          {current_task}
        </p>
      )}
    </div>
  );
}

function Face({ workspace, descendants }: Props): ReactNode {
  const { id, name, status, parent_id } = workspace;
  return (
    <div className="card-face">
      <div className="row">
        <Avatar name={name} />
        <strong id={`card-${id}`} className="card-name truncate" title={name}>
          {name}
        </strong>
        {descendants > 0 && <Fold workspace={workspace} descendants={descendants} />}
      </div>
      <Summary workspace={workspace} />
      <div className="row card-foot">
        <Status workspace={workspace} />
        {status === "failed" ? (
          <span className="row nodrag card-actions">
            {!isRemote(workspace) && <LogsButton id={id} />}
            <LifecycleButton id={id} action="restart" label="Retry" />
          </span>
        ) : (
          <CardFacts workspace={workspace} />
        )}
      </div>
      <span className="floating nodrag card-tools">
        {parent_id && (
          <IconButton
            compact
            icon={CornerLeftUp}
            label={`Extract ${name} from its team`}
            onClick={() => extract([id])}
          />
        )}
        <MenuButton label={`Actions for ${name}`} />
      </span>
    </div>
  );
}

function Outline({ workspace }: { workspace: Workspace }): ReactNode {
  return (
    <div className="card-face outline">
      <strong id={`card-${workspace.id}`} className="clamp" title={workspace.name}>
        {workspace.name}
      </strong>
      <Status workspace={workspace} />
    </div>
  );
}

/** Reads its workspace itself, so that news of one workspace redraws one card. */
const Content = memo(function Content(props: { id: string; descendants: number; detailed: boolean }): ReactNode {
  const { id, descendants, detailed } = props;
  const workspace = useWorkspace(id);
  const mark = useMark(id);
  if (!workspace) return null;
  const team = descendants === 0 ? undefined : workspace.collapsed ? "folded" : "open";
  return (
    <div className="card" data-team={team} data-status={workspace.status} data-mark={mark} data-detailed={detailed}>
      {detailed ? <Face workspace={workspace} descendants={descendants} /> : <Outline workspace={workspace} />}
    </div>
  );
});

/** From afar, and out of sight, a card is only its name and status: that reads better, and a thousand draw quickly. */
export function Card({ id, data, width, positionAbsoluteX: x, positionAbsoluteY: y }: NodeProps<CardNode>): ReactNode {
  const face = { x, y, width: width ?? CARD.width, height: CARD.height };
  const detailed = useViewportStore(
    (view) => view.transform[2] >= DETAIL_ZOOM && overlap(sightOf(view, NEARLY_IN_SIGHT_PX), face),
  );
  return <Content id={id} descendants={data.descendants} detailed={detailed} />;
}
