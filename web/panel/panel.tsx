import { SearchX, X } from "lucide-react";
import type { KeyboardEvent, ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Chat } from "../chat/chat.tsx";
import { Avatar } from "../design/avatar.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { Empty } from "../design/notice.tsx";
import { selectWorkspace } from "../state/route.ts";
import { LifecycleButton, LogsButton } from "../workspaces/actions.tsx";
import { Condition } from "../workspaces/condition.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { isRemote, RemoteBadge, Status } from "../workspaces/status.tsx";

function Header({ workspace, close }: { workspace: Workspace; close(): void }): ReactNode {
  const { id, name, role, status } = workspace;
  const remote = isRemote(workspace);
  return (
    <div className="panel-head stack tight">
      <div className="row">
        <Avatar large name={name} />
        <div className="grow panel-title">
          <h2 className="truncate" title={name}>
            {name}
          </h2>
          <div className="row">
            <Status workspace={workspace} />
            {remote && <RemoteBadge />}
          </div>
        </div>
        <div className="panel-actions">
          {!remote && <LogsButton id={id} iconOnly />}
          {!remote && status !== "paused" && <LifecycleButton id={id} action="restart" label="Restart" iconOnly />}
          {status !== "paused" && <LifecycleButton id={id} action="pause" label="Pause, with its team" iconOnly />}
          <IconButton icon={X} label="Close the panel" onClick={close} />
        </div>
      </div>
      {role && (
        <p className="clamp faint" title={role}>
          {role}
        </p>
      )}
      <Condition workspace={workspace} />
    </div>
  );
}

/** The selected workspace, beside the chart. Give it a `key` of `id`. */
export function Panel({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);

  function close(): void {
    selectWorkspace(null);
    // A frame later, since on a phone the chart is hidden until the panel is gone.
    requestAnimationFrame(() =>
      document.querySelector<HTMLElement>(`[data-id="${id}"]`)?.focus({ preventScroll: true }),
    );
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Escape" && !event.nativeEvent.isComposing) close();
  }

  return (
    <aside className="panel" aria-label={workspace?.name ?? "Workspace"} onKeyDown={onKeyDown}>
      {workspace ? (
        <>
          <Header workspace={workspace} close={close} />
          <Chat id={id} name={workspace.name} />
        </>
      ) : (
        <Empty icon={SearchX} title="No such workspace" actions={<Button onClick={close}>Back to the chart</Button>}>
          It was deleted, or the link is wrong. Pick another on the chart.
        </Empty>
      )}
    </aside>
  );
}
