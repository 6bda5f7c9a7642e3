import type { ReactNode } from "react";
import type { UpdateWorkspace, Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { TextArea, TextField } from "../design/field.tsx";
import { Section } from "../design/page.tsx";
import { useLiveDraft } from "../editor/draft.ts";
import { DraftForm } from "../editor/draft-form.tsx";
import { refreshFleet } from "../workspaces/fleet.ts";
import { isRemote } from "../workspaces/status.tsx";
import { amountIn } from "./amounts.ts";
import { RestartOffer, useRestartOffer } from "./restart-offer.tsx";

async function update(id: string, fields: UpdateWorkspace): Promise<void> {
  await ask(server.workspaces({ id }).patch(fields));
  await refreshFleet();
}

export function Profile({ workspace: { id, name, role } }: { workspace: Workspace }): ReactNode {
  const draft = useLiveDraft(`profile ${id}`, { name, role: role ?? "" });
  return (
    <Section title="Profile">
      <DraftForm
        draft={draft}
        save={(changed) => update(id, { name: changed.name?.trim(), role: changed.role?.trim() })}
        named={{ name: /name/, role: /role/ }}
      >
        {(control) => (
          <>
            <TextField label="Name" required {...control("name")} />
            <TextArea
              label="Role"
              rows={2}
              className="growing"
              hint="Its lead reads this to decide what to hand to it."
              {...control("role")}
            />
          </>
        )}
      </DraftForm>
    </Section>
  );
}

export function Running({ workspace }: { workspace: Workspace }): ReactNode {
  const { id } = workspace;
  const [offered, offerRestart] = useRestartOffer(id);
  const draft = useLiveDraft(`running ${id}`, {
    tasks: String(workspace.max_concurrent_tasks),
    minutes: String(workspace.hibernation_idle_minutes || ""),
    folder: workspace.workspace_dir ?? "",
  });

  async function save({ tasks, minutes, folder }: typeof draft.changed): Promise<void> {
    const atOnce = tasks === undefined ? undefined : amountIn(tasks, "the number of tasks");
    if (atOnce === null || atOnce === 0) throw new Error("the number of tasks must be at least 1");
    await update(id, {
      max_concurrent_tasks: atOnce,
      hibernation_idle_minutes: minutes === undefined ? undefined : amountIn(minutes, "the minutes"),
      workspace_dir: folder?.trim(),
    });
    if (folder !== undefined) offerRestart();
  }

  return (
    <Section title="How it runs">
      <DraftForm draft={draft} save={save} named={{ tasks: /tasks/, minutes: /minutes/, folder: /workspace_/ }}>
        {(control) => (
          <>
            <div className="fields">
              <TextField
                label="Tasks at once"
                inputMode="numeric"
                hint="Others wait their turn."
                {...control("tasks")}
              />
              {!isRemote(workspace) && (
                <TextField
                  label="Sleep after idle minutes"
                  inputMode="numeric"
                  placeholder="Never"
                  hint="The next message wakes it."
                  {...control("minutes")}
                />
              )}
            </div>
            {workspace.workspace_access !== "none" && (
              <TextField
                label="Folder on the server"
                hint={`A container gets it as /workspace${workspace.workspace_access === "read_only" ? ", read-only" : ""}.`}
                {...control("folder")}
              />
            )}
          </>
        )}
      </DraftForm>
      {offered && <RestartOffer id={id}>The folder applies at the next restart.</RestartOffer>}
    </Section>
  );
}
