import { type CSSProperties, type ReactNode, useState } from "react";
import type { PlatformEvent } from "../../src/protocol/events.ts";
import type { TaskTree } from "../../src/protocol/task.ts";
import { elapsedMs, isFinal } from "../../src/protocol/task-state.ts";
import { ask, server } from "../api/server.ts";
import { compact, count, duration } from "../design/format.ts";
import { Loaded } from "../design/page.tsx";
import { useLiveQuery } from "../views/live-query.ts";
import { Name } from "../views/names.tsx";
import { costOf, headline, STATES, StateIcon, tokensOf, useNow } from "./measures.tsx";
import { TaskDetail } from "./task-detail.tsx";

function walk(task: TaskTree, depth = 0): { task: TaskTree; depth: number }[] {
  return [{ task, depth }, ...task.children.flatMap((child) => walk(child, depth + 1))];
}

interface WaterfallProps {
  top: TaskTree;
  chosen: TaskTree;
  onChoose(id: string): void;
}

/** Each task under the one that caused it, on the time line of the whole. */
function Waterfall({ top, chosen, onChoose }: WaterfallProps): ReactNode {
  const rows = walk(top);
  const tasks = rows.map(({ task }) => task);
  const now = useNow(tasks.some(({ state }) => !isFinal(state)));
  const start = Date.parse(top.created_at);
  const span = Math.max(...tasks.map((task) => Date.parse(task.created_at) + elapsedMs(task, now))) - start;
  const share = (ms: number): string => `${(100 * ms) / (span || 1)}%`;
  const totals = [
    count(tasks.length, "task"),
    duration(span),
    tokensOf(tasks) > 0 && count(tokensOf(tasks), "token"),
    costOf(tasks),
  ];
  return (
    <div className="waterfall">
      <ul aria-label="Task tree">
        {rows.map(({ task, depth }) => (
          <li key={task.id}>
            <button type="button" className="row" aria-current={task === chosen} onClick={() => onChoose(task.id)}>
              <span className="row grow waterfall-name" style={{ "--depth": depth } as CSSProperties}>
                <span className="unseen">Level {depth + 1}</span>
                <StateIcon state={task.state} />
                <strong className="truncate">
                  <Name id={task.target_id} />
                </strong>
                <span className="grow truncate faint wide-only">{headline(task)}</span>
              </span>
              <span className="waterfall-track" data-tone={STATES[task.state].tone}>
                <span
                  style={{ left: share(Date.parse(task.created_at) - start), width: share(elapsedMs(task, now)) }}
                />
              </span>
              <span className="when">{duration(elapsedMs(task, now))}</span>
              <span className="when waterfall-tokens wide-only">
                {tokensOf([task]) > 0 && `${compact(tokensOf([task]))} tokens`}
              </span>
              <span className="when wide-only">{costOf([task])}</span>
            </button>
          </li>
        ))}
      </ul>
      <p className="faint small">In all: {totals.filter(Boolean).join(" · ")}</p>
    </div>
  );
}

function rootIn({ event, payload }: PlatformEvent): string | null {
  if (event === "TASK_STATE") return payload.task.root_task_id;
  return event === "TASK_TEXT" || event === "TASK_TOOL" ? payload.root_task_id : null;
}

/** A task with all the work that it caused, and the details of the one that is chosen. */
export function TaskTreeOf({ id }: { id: string }): ReactNode {
  const [chosenId, choose] = useState(id);
  const query = useLiveQuery(
    ["tasks", "tree", id],
    () => ask(server.tasks({ id }).get()),
    (event): boolean => rootIn(event) !== null && (!query.data || rootIn(event) === query.data.root_task_id),
  );
  return (
    <Loaded query={query} what="the task">
      {(top) => {
        const chosen = walk(top).find(({ task }) => task.id === chosenId)?.task ?? top;
        return (
          <div className="stack">
            {top.children.length > 0 && <Waterfall top={top} chosen={chosen} onChoose={choose} />}
            <TaskDetail key={chosen.id} task={chosen} />
          </div>
        );
      }}
    </Loaded>
  );
}
