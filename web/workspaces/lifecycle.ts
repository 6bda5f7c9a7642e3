import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { toast, toastFailure } from "../design/toast.tsx";
import { nameList } from "./short-names.ts";

export type LifecycleAction = "restart" | "pause" | "resume";

const DONE = { restart: "Restarting", pause: "Paused", resume: "Resumed" };

export function lifecycle(id: string, action: LifecycleAction): Promise<unknown> {
  const workspace = server.workspaces({ id });
  if (action === "restart") return ask(workspace.restart.post({}));
  return action === "pause" ? ask(workspace.pause.post()) : ask(workspace.resume.post());
}

/** A refusal for one does not stop the others. */
export async function lifecycleOfAll(workspaces: Workspace[], action: LifecycleAction): Promise<void> {
  const refused = new Map<Workspace, unknown>();
  for (const workspace of workspaces) {
    await lifecycle(workspace.id, action).catch((error: unknown) => refused.set(workspace, error));
  }
  if (refused.size === 0) toast(`${DONE[action]} ${nameList(workspaces)}.`);
  else toastFailure(`Could not ${action} ${nameList([...refused.keys()])}`, [...refused.values()][0]);
}
