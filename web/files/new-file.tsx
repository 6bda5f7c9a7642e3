import type { ReactNode } from "react";
import { closeDialog } from "../design/dialog.tsx";
import { TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { navigate } from "../state/route.ts";
import { placeHref } from "./address.ts";
import { below, inConfigs, saveText } from "./store.ts";
import { presentAmong } from "./upload.ts";

/** As the server will store it, so that another spelling of a present file is not taken for a new one. */
function normal(name: string): string {
  const parts = name.trim().split(/[/\\]/);
  return parts.filter((part) => part !== "" && part !== ".").join("/");
}

export function NewFileDialog({ id, folder }: { id: string; folder: string }): ReactNode {
  const draft = useDraft({
    initial: { name: "" },
    named: { name: /./ },
    async save({ name }) {
      if (normal(name) === "") throw new Error("a file needs a name");
      const path = below(folder, normal(name));
      if ((await presentAmong(id, [path])).length > 0) throw new Error(`"${path}" exists already; choose another name`);
      await saveText(id, path, "");
    },
  });

  function open(): void {
    closeDialog();
    navigate(placeHref(id, inConfigs(below(folder, normal(draft.values.name))), false));
  }

  return (
    <FormDialog title="New file" action="Create file" draft={draft} onSaved={open}>
      <TextField
        label="Name"
        required
        placeholder="notes/style.md"
        hint="A slash makes a folder."
        {...draft.bind("name")}
      />
    </FormDialog>
  );
}
