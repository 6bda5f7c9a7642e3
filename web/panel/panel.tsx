import { Ellipsis, SearchX, X } from "lucide-react";
import type { CSSProperties, KeyboardEvent, ReactNode } from "react";
import type { Workspace } from "../../src/protocol/workspace.ts";
import { Avatar } from "../design/avatar.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { Menu } from "../design/menu.tsx";
import { Empty } from "../design/notice.tsx";
import { useRemembered } from "../state/remembered.ts";
import { selectWorkspace } from "../state/route.ts";
import { LifecycleButton, LogsButton } from "../workspaces/actions.tsx";
import { commandsFor } from "../workspaces/commands.tsx";
import { Condition } from "../workspaces/condition.tsx";
import { useWorkspace } from "../workspaces/fleet.ts";
import { isRemote, RemoteBadge, Status } from "../workspaces/status.tsx";
import { Resizer, usualWidth } from "./resizer.tsx";
import { Tabbed } from "./tabbed.tsx";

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
            <span className="truncate faint small" title={role ?? undefined}>
              {role}
            </span>
          </div>
        </div>
        <div className="panel-actions">
          <span className="panel-shortcuts">
            {!remote && <LogsButton id={id} iconOnly />}
            {!remote && status !== "paused" && <LifecycleButton id={id} action="restart" label="Restart" iconOnly />}
            {status !== "paused" && <LifecycleButton id={id} action="pause" label="Pause, with its team" iconOnly />}
          </span>
          <Menu items={() => commandsFor([id])}>
            <IconButton icon={Ellipsis} label="More actions" />
          </Menu>
          <IconButton icon={X} label="Close the panel" onClick={close} />
        </div>
      </div>
      <Condition workspace={workspace} />
    </div>
  );
}

/** The selected workspace, beside the chart. Give it a `key` of `id`. */
export function Panel({ id }: { id: string }): ReactNode {
  const workspace = useWorkspace(id);
  const [chosenWidth, setWidth] = useRemembered<number | null>("panel-width", null);
  const width = chosenWidth ?? usualWidth();

  function close(): void {
    selectWorkspace(null);
    // A frame later, since on a phone the chart is hidden until the panel is gone.
    requestAnimationFrame(() =>
      document.querySelector<HTMLElement>(`[data-id="${id}"]`)?.focus({ preventScroll: true }),
    );
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== "Escape" || event.defaultPrevented || event.nativeEvent.isComposing) return;
    // Events of a tab's menus and dialogs bubble to here too, and an editor has its own use for the key.
    const from = event.target as Element;
    if (event.currentTarget.contains(from) && !from.closest("dialog, .editor")) close();
  }

  return (
    <aside
      className="panel"
      aria-label={workspace?.name ?? "Workspace"}
      style={{ "--width": `${width}px` } as CSSProperties}
      onKeyDown={onKeyDown}
    >
      {workspace ? (
        <>
          <Header workspace={workspace} close={close} />
          <Tabbed id={id} />
        </>
      ) : (
        <Empty icon={SearchX} title="No such workspace" actions={<Button onClick={close}>Back to the chart</Button>}>
          It was deleted, or the link is wrong. Pick another on the chart.
        </Empty>
      )}
      <Resizer width={width} onWidth={setWidth} />
    </aside>
  );
}
