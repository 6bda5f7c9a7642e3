import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { Form, placeRefusal, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { unlessUnsaved, useUnsaved } from "../state/unsaved.ts";
import { LeadField } from "./lead-field.tsx";

export interface AgentFields {
  name: string;
  role: string;
  parent_id: string | null;
}

interface Props {
  title: string;
  lead?: string;
  examples: { name: string; role: string };
  action: string;
  parentId?: string;
  create(fields: AgentFields): Promise<void>;
}

/** The dialog that asks for a new workspace's name, role and lead. */
export function AgentForm({ title, lead, examples, action, parentId: firstParent = "", create }: Props): ReactNode {
  const [name, setName] = useState("");
  const [role, setRole] = useState("");
  const [parentId, setParentId] = useState(firstParent);
  const creating = useMutation({
    mutationFn: () => create({ name: name.trim(), role: role.trim(), parent_id: parentId || null }),
  });
  const refused = placeRefusal(creating.error, { name: /\bname\b/, role: /\brole\b/, lead: /\bparent/ });
  const dirty = name !== "" || role !== "";
  useUnsaved(dirty);
  return (
    <Dialog title={title} onClose={() => (dirty ? unlessUnsaved(closeDialog) : closeDialog())}>
      <Form onSubmit={creating.mutate}>
        {lead && <p className="faint">{lead}</p>}
        <TextField
          label="Name"
          required
          placeholder={examples.name}
          error={refused.name}
          value={name}
          onValue={setName}
        />
        <TextField
          label="Role"
          hint="Its lead reads this to decide what to hand to it."
          placeholder={examples.role}
          error={refused.role}
          value={role}
          onValue={setRole}
        />
        <LeadField error={refused.lead} value={parentId} onValue={setParentId} />
        <Failure error={refused.rest ?? null} />
        <div className="dialog-foot row end">
          <Button onClick={closeDialog}>Cancel</Button>
          <Button type="submit" variant="primary" busy={creating.isPending}>
            {action}
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
