import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { ListTree } from "lucide-react";
import type { ReactNode } from "react";
import type { Task, TaskState } from "../../src/protocol/task.ts";
import { elapsedMs, isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { Filter } from "../design/choice.tsx";
import { duration } from "../design/format.ts";
import { Gist, List, OpeningRow } from "../design/list.tsx";
import { Empty } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { RelativeTime } from "../design/time.tsx";
import { useRefreshOn } from "../views/live-query.ts";
import { useName } from "../views/names.tsx";
import { ShowOlder } from "../views/paging.tsx";
import { headline, STATES, StateIcon, useNow } from "./measures.tsx";
import { TaskTreeOf } from "./task-tree.tsx";

/** Empty for any. */
export type StateChoice = TaskState | "";

export function StateFilter({ value, onValue }: { value: StateChoice; onValue(state: StateChoice): void }): ReactNode {
  const states = Object.entries(STATES).map(([state, { word }]) => [state, word] as const);
  const options = [["", "Any state"] as const, ...states];
  return <Filter label="State" value={value} options={options} onValue={(state) => onValue(state as StateChoice)} />;
}

/** `who` is the sender where all tasks have one target. */
function Summary({ task, who }: { task: Task; who: string }): ReactNode {
  const now = useNow(!isFinal(task.state));
  return (
    <>
      <StateIcon state={task.state} />
      <Gist who={useName(who)}>{headline(task)}</Gist>
      <span className="when wide-only">{duration(elapsedMs(task, now))}</span>
      <span className="when">
        <RelativeTime at={task.created_at} />
      </span>
    </>
  );
}

/** Of the whole fleet and in any state, it lists only the tasks that no other task caused. */
export function TaskList({ workspaceId, state }: { workspaceId: string; state: StateChoice }): ReactNode {
  const filter = { workspace_id: workspaceId || undefined, state: state || undefined, root: !workspaceId && !state };
  const queryKey = ["tasks", "list", filter];
  const query = useInfiniteQuery({
    queryKey,
    queryFn: ({ pageParam }) => ask(server.tasks.get({ query: { ...filter, cursor: pageParam || undefined } })),
    initialPageParam: "",
    getNextPageParam: (page) => page.next_cursor,
    placeholderData: keepPreviousData,
  });
  useRefreshOn(
    queryKey,
    ({ event, workspace_id }) => event === "TASK_STATE" && (!workspaceId || workspace_id === workspaceId),
  );
  return (
    <Loaded query={query} what="the tasks">
      {({ pages }) => {
        const tasks = pages.flatMap((page) => page.tasks);
        if (tasks.length === 0) {
          return (
            <Empty icon={ListTree} title={state ? "No task is in that state" : "No tasks yet"}>
              {state
                ? "Choose another state to see the rest."
                : "Send an agent a message in its Chat tab. The task shows here, with all the work that it causes."}
            </Empty>
          );
        }
        return (
          <>
            <List label="Tasks">
              {tasks.map((task) => (
                <OpeningRow
                  key={task.id}
                  summary={<Summary task={task} who={workspaceId ? task.source : task.target_id} />}
                >
                  <TaskTreeOf id={task.id} />
                </OpeningRow>
              ))}
            </List>
            <ShowOlder query={query} />
          </>
        );
      }}
    </Loaded>
  );
}
