import { type ReactNode, useEffect, useState } from "react";
import { Notice } from "../design/notice.tsx";
import { onEvent } from "../state/live.ts";
import { LifecycleButton } from "../workspaces/actions.tsx";

/** True from a call of the function until the workspace is next launched. */
export function useRestartOffer(id: string): [boolean, () => void] {
  const [offered, setOffered] = useState(false);
  useEffect(
    () =>
      onEvent(
        ({ event, workspace_id }) => event === "WORKSPACE_PROVISIONING" && workspace_id === id && setOffered(false),
      ),
    [id],
  );
  return [offered, () => setOffered(true)];
}

export function RestartOffer({ id, children }: { id: string; children: string }): ReactNode {
  return (
    <Notice tone="accent" actions={<LifecycleButton id={id} action="restart" label="Restart now" />}>
      {children}
    </Notice>
  );
}
