import { FolderUp } from "lucide-react";
import { type ChangeEvent, type DragEvent, type ReactNode, useRef, useState } from "react";
import { Button } from "../design/button.tsx";
import { fromDrop, fromInput, type Picked } from "./org-files.ts";

export function DropZone({ busy, onPick }: { busy: boolean; onPick(picked: Promise<Picked>): void }): ReactNode {
  const fileInput = useRef<HTMLInputElement>(null);
  const folderInput = useRef<HTMLInputElement>(null);
  const [over, setOver] = useState(false);

  function onChange({ target }: ChangeEvent<HTMLInputElement>): void {
    if (target.files?.length) onPick(Promise.resolve(fromInput(target.files)));
    // So that the same file can be chosen again once it is mended.
    target.value = "";
  }

  function onDrag(event: DragEvent): void {
    event.preventDefault();
    setOver(event.type === "dragover");
    if (event.type === "drop") onPick(fromDrop(event.dataTransfer));
  }

  return (
    <fieldset
      className="drop-zone row wrap"
      aria-label="Your own team"
      data-over={over}
      onDragOver={onDrag}
      onDragLeave={onDrag}
      onDrop={onDrag}
    >
      <FolderUp />
      <span className="drop-zone-text">{busy ? "Reading…" : "Or drop your own org.yaml"}</span>
      <span className="row">
        <Button compact onClick={() => fileInput.current?.click()}>
          Choose a file
        </Button>
        <Button compact onClick={() => folderInput.current?.click()}>
          Choose a folder
        </Button>
      </span>
      <input ref={fileInput} type="file" accept=".yaml,.yml" hidden onChange={onChange} />
      <input ref={folderInput} type="file" hidden onChange={onChange} {...{ webkitdirectory: "" }} />
    </fieldset>
  );
}
