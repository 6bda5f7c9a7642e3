import { useMutation } from "@tanstack/react-query";
import { Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { Instruction } from "../../src/protocol/instruction.ts";
import { ask, server } from "../api/server.ts";
import { Button, IconButton } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { SelectField, TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Loaded, NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { refresh } from "../state/queries.ts";
import { useLiveQuery } from "../views/live-query.ts";
import { Name, useWorkspaceOptions } from "../views/names.tsx";

const reread = (): Promise<void> => refresh("instructions");

function InstructionDialog({ instruction }: { instruction?: Instruction }): ReactNode {
  const workspaces = useWorkspaceOptions();
  const { title = "", content = "", priority = 0 } = instruction ?? {};
  const draft = useDraft({
    initial: { title, content, priority: String(priority), target: "" },
    named: { title: /title/, content: /content/, priority: /priority/ },
    async save({ target, ...typed }) {
      const fields = { ...typed, priority: Number(typed.priority) };
      if (instruction) await ask(server.instructions({ id: instruction.id }).put(fields));
      else
        await ask(
          server.instructions.post({ ...fields, scope: target ? "workspace" : "global", scope_target: target || null }),
        );
      await reread();
    },
  });
  return (
    <FormDialog title={instruction ? "Edit the instruction" : "Add an instruction"} action="Save" draft={draft}>
      <TextField label="Title" required placeholder="Tone of voice" {...draft.bind("title")} />
      <TextArea label="Instruction" required rows={8} hint="Markdown." {...draft.bind("content")} />
      <div className="field-pair">
        {!instruction && (
          <SelectField label="Applies to" options={[["", "Every agent"], ...workspaces]} {...draft.bind("target")} />
        )}
        <TextField label="Priority" type="number" hint="Higher comes first." {...draft.bind("priority")} />
      </div>
    </FormDialog>
  );
}

function InstructionRow({ instruction }: { instruction: Instruction }): ReactNode {
  const { id, title, scope_target, priority } = instruction;
  const routes = server.instructions({ id });
  const toggle = useMutation({ mutationFn: (enabled: boolean) => ask(routes.put({ enabled })), onSuccess: reread });
  const detail = (
    <>
      For {scope_target ? <Name id={scope_target} /> : "every agent"}
      {priority !== 0 && ` · priority ${priority}`}
    </>
  );
  const actions = (
    <>
      <Switch bare label={`${title} is on`} checked={instruction.enabled} onValue={toggle.mutate} />
      <IconButton
        compact
        icon={Pencil}
        label={`Edit ${title}`}
        onClick={() => openDialog(<InstructionDialog instruction={instruction} />)}
      />
      <RemoveButton name={title} remove={() => ask(routes.delete()).then(reread)}>
        Its text cannot be brought back. To set it aside for a while, switch it off instead.
      </RemoveButton>
    </>
  );
  return (
    <Row title={title} detail={detail} actions={actions}>
      <p className="clamp">{instruction.content}</p>
      <Failure error={toggle.error} />
    </Row>
  );
}

export function Instructions(): ReactNode {
  const query = useLiveQuery(
    ["instructions"],
    () => ask(server.instructions.get()),
    ({ event }) => event === "SETTINGS_UPDATED",
  );
  const add = (
    <Button icon={Plus} onClick={() => openDialog(<InstructionDialog />)}>
      Add an instruction
    </Button>
  );
  return (
    <Section title="Standing instructions" hint="Added to the prompt of every agent, or of one." actions={add}>
      <Loaded query={query} what="the instructions">
        {(instructions) =>
          instructions.length === 0 ? (
            <NoRows>No instructions yet. Add the rules that everyone here should follow.</NoRows>
          ) : (
            <List label="Instructions">
              {instructions.map((instruction) => (
                <InstructionRow key={instruction.id} instruction={instruction} />
              ))}
            </List>
          )
        }
      </Loaded>
    </Section>
  );
}
