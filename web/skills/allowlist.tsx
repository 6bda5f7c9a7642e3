import type { ReactNode } from "react";
import { ask, server } from "../api/server.ts";
import { TextField } from "../design/field.tsx";
import { Loaded } from "../design/page.tsx";
import { useLiveDraft } from "../editor/draft.ts";
import { DraftForm } from "../editor/draft-form.tsx";
import { readAgain, useRead } from "../panel/reads.ts";

function Names({ id, saved }: { id: string; saved: string[] }): ReactNode {
  const draft = useLiveDraft(`allowlist ${id}`, { names: saved.join(", ") });

  async function save({ names = "" }): Promise<void> {
    const plugins = names.split(/[\s,]+/).filter(Boolean);
    await ask(server.orgs({ id }).plugins.allowlist.put({ plugins, enabled_by: "canvas" }));
    await readAgain(id);
  }

  return (
    <DraftForm draft={draft} save={save} named={{ names: /./ }}>
      {(control) => (
        <TextField
          label="Allowed plugins"
          placeholder="Any"
          hint="Names, with commas between. Installed ones stay."
          {...control("names")}
        />
      )}
    </DraftForm>
  );
}

/** For a root workspace. Give it a `key` of `id`. */
export function Allowlist({ id }: { id: string }): ReactNode {
  const list = useRead(id, ["allowlist"], () => ask(server.orgs({ id }).plugins.allowlist.get()));
  return (
    <Loaded query={list} what="the allowlist">
      {({ plugins }) => <Names id={id} saved={plugins.map(({ plugin_name }) => plugin_name)} />}
    </Loaded>
  );
}
