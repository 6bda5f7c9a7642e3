import { type ReactNode, useState } from "react";
import { Segments } from "../design/choice.tsx";
import { ActivityList } from "./activity-list.tsx";
import { type StateChoice, StateFilter, TaskList } from "./task-list.tsx";

const LISTS = [
  ["tasks", "Tasks"],
  ["activity", "Activity"],
] as const;

export function TasksTab({ id }: { id: string }): ReactNode {
  const [list, setList] = useState<"tasks" | "activity">("tasks");
  const [state, setState] = useState<StateChoice>("");
  return (
    <div className="stack">
      <div className="row">
        <Segments compact label="List" value={list} options={LISTS} onValue={setList} />
        <span className="grow" />
        {list === "tasks" && <StateFilter value={state} onValue={setState} />}
      </div>
      {list === "tasks" ? <TaskList workspaceId={id} state={state} /> : <ActivityList id={id} />}
    </div>
  );
}
