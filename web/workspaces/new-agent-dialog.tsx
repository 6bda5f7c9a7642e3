import { ask, server } from "../api/server.ts";
import { closeDialog, openDialog } from "../design/dialog.tsx";
import { selectWorkspace } from "../state/route.ts";
import { type AgentFields, AgentForm } from "./agent-form.tsx";
import { refreshFleet } from "./fleet.ts";

const EXAMPLES = { name: "Copy Editor", role: "Checks drafts for clarity and house style" };

async function create(fields: AgentFields): Promise<void> {
  const { id } = await ask(server.workspaces.post(fields));
  await refreshFleet();
  closeDialog();
  selectWorkspace(id);
}

export function openNewAgent(parentId?: string): void {
  openDialog(
    <AgentForm title="New agent" action="Create agent" examples={EXAMPLES} parentId={parentId} create={create} />,
  );
}
