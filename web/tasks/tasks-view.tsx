import { type ReactNode, useState } from "react";
import { Page } from "../design/page.tsx";
import { useRest, viewHref } from "../state/route.ts";
import { WorkspaceFilter } from "../views/names.tsx";
import { BackLink } from "../views/paging.tsx";
import { type StateChoice, StateFilter, TaskList } from "./task-list.tsx";
import { TaskTreeOf } from "./task-tree.tsx";

export function TasksView(): ReactNode {
  const taskId = useRest();
  const [workspaceId, setWorkspaceId] = useState("");
  const [state, setState] = useState<StateChoice>("");
  if (taskId) {
    return (
      <Page title="Task" actions={<BackLink href={viewHref("tasks")}>All tasks</BackLink>}>
        <TaskTreeOf key={taskId} id={taskId} />
      </Page>
    );
  }
  const filters = (
    <>
      <WorkspaceFilter value={workspaceId} onValue={setWorkspaceId} />
      <StateFilter value={state} onValue={setState} />
    </>
  );
  return (
    <Page title="Tasks" hint="Open one to see who worked on it, for how long and at what cost." actions={filters}>
      <TaskList workspaceId={workspaceId} state={state} />
    </Page>
  );
}
