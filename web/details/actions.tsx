import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { openDialog } from "../design/dialog.tsx";
import { count } from "../design/format.ts";
import { List, Row } from "../design/list.tsx";
import { Failure } from "../design/notice.tsx";
import { Section } from "../design/page.tsx";
import { openConnection } from "../remote/remote-dialog.tsx";
import { duplicateWorkspace, exportWorkspace } from "../workspaces/bundles.tsx";
import { deleteWorkspaces } from "../workspaces/delete-dialog.tsx";
import { openMove } from "../workspaces/move-dialog.tsx";
import { isRemote, isServing } from "../workspaces/status.tsx";
import { RestartDialog } from "./restart-dialog.tsx";

interface Props {
  title: string;
  detail: string;
  verb: string;
  run(): unknown;
}

function Action({ title, detail, verb, run }: Props): ReactNode {
  const acting = useMutation({ mutationFn: async () => run() });
  const button = (
    <Button compact onClick={() => acting.isPending || acting.mutate()}>
      {verb}
    </Button>
  );
  return (
    <Row title={title} detail={detail} actions={button}>
      <Failure error={acting.error} />
    </Row>
  );
}

function hibernate({ id, active_tasks }: Workspace): Promise<unknown> {
  const run = (): Promise<unknown> =>
    ask(server.workspaces({ id }).hibernate.post(undefined, { query: { force: active_tasks > 0 } }));
  if (active_tasks === 0) return run();
  const body = `It is in the middle of ${count(active_tasks, "task")}, and would be stopped there.`;
  return confirmAction({ title: "Put it to sleep now?", body, action: "Put to sleep", danger: true, run });
}

export function Actions({ workspace }: { workspace: Workspace }): ReactNode {
  const { id, status } = workspace;
  const launched = !isRemote(workspace) && status !== "paused";
  return (
    <Section title="Actions">
      <List label="Actions">
        {launched && (
          <Action
            title="Start afresh"
            detail="Restart with a template's files, or without its conversations."
            verb="Restart…"
            run={() => openDialog(<RestartDialog id={id} />)}
          />
        )}
        {launched && isServing(workspace) && (
          <Action
            title="Sleep"
            detail="Stop its agent until the next message."
            verb="Put to sleep"
            run={() => hibernate(workspace)}
          />
        )}
        {isRemote(workspace) && (
          <Action
            title="Its agent"
            detail="Show the join command, or replace all its tokens."
            verb="Connect…"
            run={() => openConnection(id)}
          />
        )}
        <Action title="Move" detail="Put it under another lead." verb="Move…" run={() => openMove([id])} />
        <Action
          title="Duplicate"
          detail="Copy it and its team, without secrets or memories."
          verb="Duplicate"
          run={() => duplicateWorkspace(id)}
        />
        <Action
          title="Export"
          detail="Download it and its team as a bundle."
          verb="Export"
          run={() => exportWorkspace(id)}
        />
        <Action
          title="Delete"
          detail="Stop its agent, and erase its files and secrets."
          verb="Delete…"
          run={() => deleteWorkspaces([id])}
        />
      </List>
    </Section>
  );
}
