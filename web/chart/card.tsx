import type { NodeProps } from "@xyflow/react";
import { ChevronDown, ChevronRight, Users } from "lucide-react";
import { memo, type ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button } from "../design/button.tsx";
import { count, dollars } from "../design/format.ts";
import { useIsSelected } from "../state/route.ts";
import { LifecycleButton, LogsButton } from "../workspaces/actions.tsx";
import { rearrange, useWorkspace } from "../workspaces/fleet.ts";
import { isRemote, RemoteBadge, Status, troubleOf } from "../workspaces/status.tsx";
import type { CardNode } from "./nodes.ts";

function Fold({ workspace: { id, name, collapsed }, size }: { workspace: Workspace; size: number }): ReactNode {
  const label = `${collapsed ? "Unfold" : "Fold"} the team of ${name}: ${count(size, "member")}`;
  return (
    <Button
      compact
      variant="quiet"
      className="nodrag card-fold"
      icon={Users}
      aria-expanded={!collapsed}
      aria-label={label}
      title={label}
      onClick={() => rearrange(id, { collapsed: !collapsed })}
    >
      {size}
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

function Facts({ workspace }: { workspace: Workspace }): ReactNode {
  const { id, status, tier, effective_runtime, monthly_spend } = workspace;
  if (status === "failed") {
    return (
      <span className="row nodrag card-actions">
        {!isRemote(workspace) && <LogsButton id={id} />}
        <LifecycleButton id={id} action="restart" label="Retry" />
      </span>
    );
  }
  return (
    <span className="row card-facts">
      {isRemote(workspace) ? <RemoteBadge /> : <span className="truncate">{effective_runtime}</span>}
      <span title={`Tier ${tier}`}>T{tier}</span>
      {/* Nothing at zero: a model without a price adds no spend, and must not look free. */}
      {monthly_spend > 0 && <strong title="Spent this month">{dollars(monthly_spend / 100)}</strong>}
    </span>
  );
}

/** Reads its workspace itself, so that news of one workspace redraws one card. */
const Content = memo(function Content({ id, descendants }: { id: string } & CardNode["data"]): ReactNode {
  const workspace = useWorkspace(id);
  const selected = useIsSelected(id);
  if (!workspace) return null;
  const team = descendants === 0 ? undefined : workspace.collapsed ? "folded" : "open";
  return (
    <div className="card" data-team={team} data-status={workspace.status} data-selected={selected}>
      <div className="card-face">
        <div className="row">
          <Avatar name={workspace.name} />
          <strong id={`card-${id}`} className="card-name truncate" title={workspace.name}>
            {workspace.name}
          </strong>
          {team && <Fold workspace={workspace} size={descendants} />}
        </div>
        <Summary workspace={workspace} />
        <div className="row card-foot">
          <Status workspace={workspace} />
          <Facts workspace={workspace} />
        </div>
      </div>
    </div>
  );
});

export function Card({ id, data }: NodeProps<CardNode>): ReactNode {
  return <Content id={id} {...data} />;
}
