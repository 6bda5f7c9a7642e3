import { Cable, Cpu, LogOut, Plus, Search, Users } from "lucide-react";
import type { ReactNode } from "react";
import { Brand } from "../design/brand.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { count } from "../design/format.ts";
import { ThemeButton } from "../design/theme.tsx";
import { OrgSwitcher } from "../hosted/org-switcher.tsx";
import { openModelSettings } from "../models/models-dialog.tsx";
import type { ModelSetup } from "../models/queries.ts";
import { openNewRemote } from "../remote/remote-dialog.tsx";
import { signOut } from "../session/session.ts";
import { MODIFIER } from "../state/device.ts";
import { useSelected } from "../state/store.ts";
import { unlessUnsaved } from "../state/unsaved.ts";
import { openTeamDialog } from "../teams/team-dialog.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { openNewAgent } from "../workspaces/new-agent-dialog.tsx";
import { openPalette } from "./shortcuts.tsx";

function Headcount(): ReactNode {
  const text = useSelected(fleet, (all) => {
    const statuses = [...all.values()].map(({ status }) => status);
    const tally = (status: string): number => statuses.filter((other) => other === status).length;
    const failed = tally("failed") > 0 ? ` · ${tally("failed")} failed` : "";
    return all.size > 0 ? `${count(all.size, "agent")} · ${tally("online")} online${failed}` : "";
  });
  return <span className="headcount faint truncate">{text}</span>;
}

export function TopBar({ setup: { serving, model } }: { setup: ModelSetup }): ReactNode {
  return (
    <header className="row top-bar">
      <h1>
        <Brand />
      </h1>
      <OrgSwitcher />
      <Headcount />
      <span className="grow" />
      <Button className="roomy search-button" icon={Search} aria-keyshortcuts="Control+K Meta+K" onClick={openPalette}>
        <span className="top-label">Search or act</span>
        <kbd aria-hidden>{MODIFIER}K</kbd>
      </Button>
      <Button
        variant="quiet"
        className="roomy"
        icon={Cpu}
        title="Model settings"
        data-tone={serving ? undefined : "warn"}
        onClick={() => openModelSettings()}
      >
        <span className="unseen">Model settings:</span>
        <span className="top-label truncate">{serving ? model : "Connect a model"}</span>
      </Button>
      <Button className="roomy" icon={Cable} title="Connect a remote agent" onClick={openNewRemote}>
        <span className="top-label">Remote agent</span>
      </Button>
      <Button icon={Users} onClick={() => openTeamDialog()}>
        <span className="top-label">Add team</span>
      </Button>
      <Button icon={Plus} onClick={() => openNewAgent()}>
        <span className="top-label">New agent</span>
      </Button>
      <span className="top-icons">
        <ThemeButton />
        <IconButton icon={LogOut} label="Sign out" onClick={() => unlessUnsaved(signOut)} />
      </span>
    </header>
  );
}
