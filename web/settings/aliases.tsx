import { Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { ModelField } from "../models/model-field.tsx";
import { changeModelSettings, replaced } from "../models/queries.ts";

function AliasDialog({ alias: before, model = "" }: { alias?: string; model?: string }): ReactNode {
  const draft = useDraft({
    initial: { alias: before ?? "", model },
    named: { alias: /without a colon/, model: /full model name/ },
    save: (typed) =>
      changeModelSettings(({ aliases }) => ({
        aliases: replaced(aliases, before, typed.alias.trim(), typed.model.trim()),
      })),
  });
  return (
    <FormDialog title={before ? "Edit the alias" : "Add an alias"} action="Save" draft={draft}>
      <TextField label="Alias" required placeholder="fast" {...draft.bind("alias")} />
      <ModelField required placeholder="provider:model" {...draft.bind("model")} />
    </FormDialog>
  );
}

function AliasRow({ alias, model }: { alias: string; model: string }): ReactNode {
  const actions = (
    <>
      <IconButton
        compact
        icon={Pencil}
        label={`Edit ${alias}`}
        onClick={() => openDialog(<AliasDialog alias={alias} model={model} />)}
      />
      <RemoveButton
        name={alias}
        remove={() => changeModelSettings(({ aliases }) => ({ aliases: replaced(aliases, alias) }))}
      >
        Agents that name it no longer get {model}.
      </RemoveButton>
    </>
  );
  return <Row title={alias} detail={model} actions={actions} />;
}

export function Aliases({ aliases }: { aliases: Record<string, string> }): ReactNode {
  const rows = Object.entries(aliases).map(([alias, model]) => <AliasRow key={alias} alias={alias} model={model} />);
  const add = (
    <Button icon={Plus} onClick={() => openDialog(<AliasDialog />)}>
      Add an alias
    </Button>
  );
  return (
    <Section title="Aliases" hint="Short names that agents can use in place of a model." actions={add}>
      {rows.length > 0 ? (
        <List label="Aliases">{rows}</List>
      ) : (
        <NoRows>No aliases yet. Add one to switch many agents' model at once.</NoRows>
      )}
    </Section>
  );
}
