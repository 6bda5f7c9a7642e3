import type { ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Button } from "../design/button.tsx";
import { Notice } from "../design/notice.tsx";
import { openConnection } from "../remote/remote-dialog.tsx";
import { LifecycleButton, LogsButton } from "./actions.tsx";
import { isRemote, troubleOf } from "./status.tsx";

/** Why a workspace may not answer, and what to do about it; nothing while all is well. */
export function Condition({ workspace }: { workspace: Workspace }): ReactNode {
  const { id, status } = workspace;
  const mend = (label: string): ReactNode =>
    !isRemote(workspace) && (
      <>
        <LogsButton id={id} />
        <LifecycleButton id={id} action="restart" label={label} />
      </>
    );
  switch (status) {
    case "failed":
      return (
        <Notice tone="bad" actions={mend("Retry")}>
          It could not start. {troubleOf(workspace)}
        </Notice>
      );
    case "degraded":
      return (
        <Notice tone="warn" actions={mend("Restart")}>
          It is running into errors. {troubleOf(workspace)}
        </Notice>
      );
    case "paused":
      return (
        <Notice tone="neutral" actions={<LifecycleButton id={id} action="resume" label="Resume" />}>
          It takes no messages while it is paused.
        </Notice>
      );
    case "offline":
      return (
        <Notice tone="warn" actions={mend("Restart")}>
          Its agent is not connected. {isRemote(workspace) && "Start it again on the machine where it runs."}
        </Notice>
      );
    case "awaiting_agent":
      return (
        <Notice
          tone="neutral"
          actions={
            <Button compact onClick={() => openConnection(id)}>
              Connect its agent
            </Button>
          }
        >
          No agent has joined yet.
        </Notice>
      );
    default:
      return null;
  }
}
