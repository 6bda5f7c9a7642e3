import { ask, server } from "../api/server.ts";
import { openDialog } from "../design/dialog.tsx";
import { type AgentFields, AgentForm } from "../workspaces/agent-form.tsx";
import { refreshFleet } from "../workspaces/fleet.ts";
import { ConnectionDialog } from "./connection-dialog.tsx";

const EXAMPLES = { name: "Build Laptop", role: "Runs the test suite on real hardware" };

/** How to start the agent of an external workspace. Without `token`, it offers to make a new one. */
export function openConnection(id: string, token?: string): void {
  openDialog(<ConnectionDialog id={id} firstToken={token} />);
}

async function create(fields: AgentFields): Promise<void> {
  const created = await ask(server.workspaces.post({ ...fields, external: true }));
  await refreshFleet();
  openConnection(created.id, "connection" in created && created.connection ? created.connection.auth_token : undefined);
}

export function openNewRemote(): void {
  openDialog(
    <AgentForm
      title="Connect a remote agent"
      lead="A program on another machine joins the chart like any member. It needs only a way out to this server."
      action="Get the join command"
      examples={EXAMPLES}
      create={create}
    />,
  );
}
