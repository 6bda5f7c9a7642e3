import type { ReactNode } from "react";
import type { RunStatus, Schedule } from "../../src/protocol/schedule.ts";
import { ask, server } from "../api/server.ts";
import { Badge } from "../design/badge.tsx";
import { duration, moment } from "../design/format.ts";
import { List } from "../design/list.tsx";
import { Reason, type Tone } from "../design/notice.tsx";
import { Loaded, NoRows } from "../design/page.tsx";
import { viewHref } from "../state/route.ts";
import { useLiveQuery } from "../views/live-query.ts";

const OUTCOMES: Record<RunStatus, [word: string, tone: Tone]> = {
  ok: ["Succeeded", "good"],
  error: ["Failed", "bad"],
  skipped: ["Skipped", "warn"],
  stale: ["Empty answers", "warn"],
};

export function RunBadge({ status, queued }: { status: RunStatus; queued: boolean }): ReactNode {
  if (queued) return <Badge tone="neutral">In its inbox</Badge>;
  const [word, tone] = OUTCOMES[status];
  return <Badge tone={tone}>{word}</Badge>;
}

/** It is read again with the list of schedules, whose key its own begins with. */
export function History({ schedule: { id: scheduleId, workspace_id: id } }: { schedule: Schedule }): ReactNode {
  const read = () => ask(server.workspaces({ id }).schedules({ scheduleId }).history.get());
  return (
    <Loaded query={useLiveQuery(["schedules", id, scheduleId], read)} what="the runs">
      {(runs) =>
        runs.length === 0 ? (
          <NoRows>No run has ended yet. Try it with Run now.</NoRows>
        ) : (
          <List label="Runs">
            {runs.map(({ task_id, timestamp, status, queued, duration_ms, error_detail }) => (
              <li key={task_id ?? timestamp} className="small">
                <div className="row">
                  <span className="grow">
                    {task_id ? <a href={viewHref("tasks", task_id)}>{moment(timestamp)}</a> : moment(timestamp)}
                  </span>
                  {task_id && !queued && <span className="when">{duration(duration_ms)}</span>}
                  <RunBadge status={status} queued={queued} />
                </div>
                {error_detail && (
                  <p className="faint prose">
                    <Reason text={error_detail} />
                  </p>
                )}
              </li>
            ))}
          </List>
        )
      }
    </Loaded>
  );
}
