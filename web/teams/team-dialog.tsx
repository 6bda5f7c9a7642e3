import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { selectWorkspace } from "../state/route.ts";
import type { Team } from "./import.ts";
import type { Picked } from "./org-files.ts";
import { TeamPicker } from "./team-picker.tsx";

function openLead([lead]: Team): void {
  closeDialog();
  selectWorkspace(lead?.id ?? null);
}

/** With `dropped`, it opens on the preview of those files. */
export function openTeamDialog(dropped?: Promise<Picked>): void {
  openDialog(
    <Dialog title="Add a team">
      <TeamPicker dropped={dropped} onCreated={openLead} />
    </Dialog>,
  );
}
