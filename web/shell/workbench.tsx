import { Cpu, LogOut, Network, Plus, Users } from "lucide-react";
import { type ReactNode, useEffect } from "react";
import { Chart } from "../chart/chart.tsx";
import { Brand } from "../design/avatar.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { count } from "../design/format.ts";
import { Empty } from "../design/notice.tsx";
import { ThemeButton } from "../design/theme.tsx";
import { openModelSettings } from "../models/models-dialog.tsx";
import type { ModelSetup } from "../models/queries.ts";
import { Panel } from "../panel/panel.tsx";
import { signOut } from "../session/session.ts";
import { useSelectedId } from "../state/route.ts";
import { useSelected } from "../state/store.ts";
import { TeamDialog } from "../teams/team-dialog.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { NewAgentDialog } from "../workspaces/new-agent-dialog.tsx";

const addTeam = (): void => openDialog(<TeamDialog />);
const addAgent = (): void => openDialog(<NewAgentDialog />);

function Headcount(): ReactNode {
  const text = useSelected(fleet, (all) => {
    const statuses = [...all.values()].map(({ status }) => status);
    const tally = (status: string): number => statuses.filter((other) => other === status).length;
    const failed = tally("failed") > 0 ? ` · ${tally("failed")} failed` : "";
    return all.size > 0 ? `${count(all.size, "agent")} · ${tally("online")} online${failed}` : "";
  });
  return <span className="headcount faint truncate">{text}</span>;
}

function TopBar({ setup: { serving, model } }: { setup: ModelSetup }): ReactNode {
  return (
    <header className="row top-bar">
      <h1>
        <Brand />
      </h1>
      <Headcount />
      <span className="grow" />
      <Button
        variant="quiet"
        icon={Cpu}
        title="Model settings"
        data-tone={serving ? undefined : "warn"}
        onClick={openModelSettings}
      >
        <span className="unseen">Model settings:</span>
        <span className="top-label truncate">{serving ? model : "Connect a model"}</span>
      </Button>
      <Button icon={Users} onClick={addTeam}>
        <span className="top-label">Add team</span>
      </Button>
      <Button icon={Plus} onClick={addAgent}>
        <span className="top-label">New agent</span>
      </Button>
      <span className="top-icons">
        <ThemeButton />
        <IconButton icon={LogOut} label="Sign out" onClick={signOut} />
      </span>
    </header>
  );
}

function EmptyChart(): ReactNode {
  const actions = (
    <>
      <Button variant="primary" onClick={addTeam}>
        Pick a team
      </Button>
      <Button onClick={addAgent}>Create one agent</Button>
    </>
  );
  return (
    <Empty icon={Network} title="Nobody works here yet" actions={actions}>
      Start from a ready team or your own org.yaml, or build one agent by agent.
    </Empty>
  );
}

/** The chart, with the selected workspace beside it. */
export function Workbench({ setup }: { setup: ModelSetup }): ReactNode {
  const selectedId = useSelectedId();
  const empty = useSelected(fleet, (all) => all.size === 0);
  const selectedName = useSelected(fleet, (all) => all.get(selectedId ?? "")?.name);
  useEffect(() => {
    document.title = selectedName ? `${selectedName} · Molecule` : "Molecule";
  }, [selectedName]);
  return (
    <>
      <TopBar setup={setup} />
      <main className="workbench">
        <div className="stage">{empty ? <EmptyChart /> : <Chart />}</div>
        {selectedId && <Panel key={selectedId} id={selectedId} />}
      </main>
    </>
  );
}
