import type { ReactNode } from "react";
import type { OrgImport } from "../../src/protocol/org.ts";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { selectWorkspace } from "../state/route.ts";
import { TeamPicker } from "./team-picker.tsx";

function openLead({ workspaces: [lead] }: OrgImport): void {
  closeDialog();
  selectWorkspace(lead?.id ?? null);
}

export function TeamDialog(): ReactNode {
  return (
    <Dialog title="Add a team">
      <TeamPicker onCreated={openLead} />
    </Dialog>
  );
}
