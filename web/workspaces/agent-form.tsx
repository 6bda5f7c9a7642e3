import type { ReactNode } from "react";
import { TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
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
  /** Closes the dialog, or opens the next. */
  create(fields: AgentFields): Promise<void>;
}

/** The dialog that asks for a new workspace's name, role and lead. */
export function AgentForm({ title, lead, examples, action, parentId = "", create }: Props): ReactNode {
  const draft = useDraft({
    initial: { name: "", role: "", leadId: parentId },
    named: { name: /\bname\b/, role: /\brole\b/, leadId: /\bparent/ },
    save: ({ name, role, leadId }) => create({ name: name.trim(), role: role.trim(), parent_id: leadId || null }),
  });
  return (
    <FormDialog title={title} action={action} draft={draft} onSaved={() => {}}>
      {lead && <p className="faint">{lead}</p>}
      <TextField label="Name" required placeholder={examples.name} {...draft.bind("name")} />
      <TextField
        label="Role"
        hint="Its lead reads this to decide what to hand to it."
        placeholder={examples.role}
        {...draft.bind("role")}
      />
      <LeadField {...draft.bind("leadId")} />
    </FormDialog>
  );
}
