import { X } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "../design/button.tsx";
import { useSelected, useStore } from "../state/store.ts";
import { commandsFor } from "../workspaces/commands.tsx";
import { fleet } from "../workspaces/fleet.ts";
import { picked } from "./marks.ts";

const OFFERED = ["Move to team…", "Restart", "Pause", "Resume", "Delete…"];

export function SelectionBar(): ReactNode {
  const ids = useStore(picked);
  // Which commands apply depends on who is paused.
  useSelected(fleet, (all) => ids.filter((id) => all.get(id)?.status === "paused").length);
  if (ids.length === 0) return null;
  const commands = commandsFor(ids).flatMap((entry) => (entry && entry !== "separator" ? entry : []));
  return (
    <section className="floating selection-bar" aria-label="Selection">
      <strong role="status">{ids.length} selected</strong>
      {commands
        .filter(({ label }) => OFFERED.includes(label))
        .map(({ label, icon, run }) => (
          <Button key={label} variant="quiet" icon={icon} title={label} onClick={run}>
            <span className="selection-label">{label}</span>
          </Button>
        ))}
      <IconButton icon={X} label="Clear the selection" onClick={() => picked.set([])} />
    </section>
  );
}
