import { type ReactNode, useId } from "react";
import { Button } from "../design/button.tsx";
import { useStore } from "../state/store.ts";
import { leave, leaving, stay } from "../state/unsaved.ts";
import { showModal } from "./show-modal.ts";

/** Not through `openDialog`, since the edits may be in the dialog that is open. */
export function UnsavedPrompt(): ReactNode {
  const titleId = useId();
  if (!useStore(leaving)) return null;
  return (
    <dialog ref={showModal} role="alertdialog" className="dialog unsaved" aria-labelledby={titleId} onCancel={stay}>
      <div className="dialog-body stack">
        <div className="stack tight">
          <h2 id={titleId}>Discard your changes?</h2>
          <p className="faint">What you edited here has not been saved.</p>
        </div>
        <div className="row end">
          <Button onClick={stay}>Keep editing</Button>
          <Button variant="danger" onClick={leave}>
            Discard
          </Button>
        </div>
      </div>
    </dialog>
  );
}
