import type { ReactNode } from "react";
import { bundleFileName } from "../../src/protocol/bundle-parts.ts";
import { ask, server } from "../api/server.ts";
import { Dialog, openDialog } from "../design/dialog.tsx";
import { count } from "../design/format.ts";
import { toast, toastFailure } from "../design/toast.tsx";
import { saveJsonAs } from "../files/save.ts";
import { selectWorkspace } from "../state/route.ts";
import { refreshFleet } from "./fleet.ts";
import { shortName } from "./short-names.ts";

function Notes({ notes }: { notes: string[] }): ReactNode {
  return (
    <Dialog title="What was left out or changed">
      <ul className="list prose">
        {notes.map((note) => (
          <li key={note}>{note}</li>
        ))}
      </ul>
    </Dialog>
  );
}

function announce(text: string, notes: string[] = []): void {
  const read = { label: `Read ${count(notes.length, "note")}`, run: () => openDialog(<Notes notes={notes} />) };
  toast(text, notes.length > 0 ? read : undefined);
}

/** Downloads the workspace and its team as a bundle, and reports the outcome itself. */
export async function exportWorkspace(id: string): Promise<void> {
  try {
    const answer = await ask(server.bundles.export({ id }).get({ query: { explain: true } }));
    const { bundle, withheld } = "withheld" in answer ? answer : { bundle: answer, withheld: [] };
    const name = bundleFileName(bundle);
    saveJsonAs(name, bundle);
    announce(`Exported ${name}, without secrets or memories.`, withheld);
  } catch (error) {
    toastFailure("Could not export", error);
  }
}

/** Copies the workspace and its team beside the original, opens the copy, and reports the outcome itself. */
export async function duplicateWorkspace(id: string): Promise<void> {
  try {
    const copy = await ask(server.workspaces({ id }).duplicate.post({}));
    await refreshFleet();
    selectWorkspace(copy.workspace_id);
    announce(`Created ${shortName(copy)}, without secrets or memories.`, copy.warnings);
  } catch (error) {
    toastFailure("Could not duplicate", error);
  }
}
