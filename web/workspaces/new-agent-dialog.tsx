import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api } from "../api/api.ts";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { Form, SelectField, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { selectWorkspace } from "../state/route.ts";
import { useStore } from "../state/store.ts";
import { fleet, refreshFleet } from "./fleet.ts";

export function NewAgentDialog(): ReactNode {
  const all = useStore(fleet);
  const [name, setName] = useState("");
  const [role, setRole] = useState("");
  const [parentId, setParentId] = useState("");
  const create = useMutation({
    mutationFn: () => api.createWorkspace({ name: name.trim(), role: role.trim(), parent_id: parentId || null }),
    async onSuccess({ id }) {
      await refreshFleet();
      closeDialog();
      selectWorkspace(id);
    },
  });
  const leads = [...all.values()].map((workspace): [string, string] => {
    const lead = all.get(workspace.parent_id ?? "");
    return [workspace.id, lead ? `${workspace.name} (under ${lead.name})` : workspace.name];
  });
  return (
    <Dialog title="New agent">
      <Form onSubmit={create.mutate}>
        <TextField label="Name" required placeholder="Copy Editor" value={name} onValue={setName} />
        <TextField
          label="Role"
          hint="Its lead reads this to decide what to hand to it."
          placeholder="Checks drafts for clarity and house style"
          value={role}
          onValue={setRole}
        />
        <SelectField
          label="Reports to"
          hint="An agent may talk to its lead, its teammates and its own members."
          options={[["", "Nobody: top level"], ...leads]}
          value={parentId}
          onValue={setParentId}
        />
        <Failure error={create.error} />
        <div className="row end">
          <Button onClick={closeDialog}>Cancel</Button>
          <Button type="submit" variant="primary" busy={create.isPending}>
            Create agent
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
