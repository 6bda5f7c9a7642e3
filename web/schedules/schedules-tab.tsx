import { useMutation } from "@tanstack/react-query";
import { CalendarClock, History as HistoryIcon, Pencil, Play, Plus } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Schedule } from "../../src/protocol/schedule.ts";
import { ask, server } from "../api/server.ts";
import { Button, IconButton } from "../design/button.tsx";
import { Switch } from "../design/choice.tsx";
import { openDialog } from "../design/dialog.tsx";
import { Empty, Failure, Notice, Reason } from "../design/notice.tsx";
import { Loaded } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { RelativeTime } from "../design/time.tsx";
import { toast } from "../design/toast.tsx";
import { refresh } from "../state/queries.ts";
import { openView } from "../state/route.ts";
import { changesList, useLiveQuery } from "../views/live-query.ts";
import { History, RunBadge } from "./history.tsx";
import { inWords } from "./in-words.ts";
import { ScheduleDialog } from "./schedule-dialog.tsx";

function Standing({ schedule: { next_run_at, last_run_at, last_status, queued } }: { schedule: Schedule }): ReactNode {
  return (
    <div className="row wrap faint small">
      <span>
        {next_run_at ? (
          <>
            Next run <RelativeTime at={next_run_at} />
          </>
        ) : (
          "Switched off"
        )}
      </span>
      {last_run_at && (
        <span>
          · Last <RelativeTime at={last_run_at} />
        </span>
      )}
      {last_status && <RunBadge status={last_status} queued={queued} />}
    </div>
  );
}

function ScheduleCard({ schedule }: { schedule: Schedule }): ReactNode {
  const { id: scheduleId, workspace_id: id, last_error } = schedule;
  const name = schedule.name || "Unnamed schedule";
  const routes = server.workspaces({ id }).schedules({ scheduleId });
  const [history, showHistory] = useState(false);
  const act = useMutation({
    mutationFn: (work: () => Promise<unknown>) => work(),
    onSuccess: () => refresh("schedules"),
  });
  async function run(): Promise<void> {
    const { task_id } = await ask(routes.run.post());
    showHistory(true);
    toast("The run has started.", { label: "See the task", run: () => openView("tasks", task_id) });
  }
  return (
    <article className="box stack tight" aria-label={name}>
      <div className="row">
        <div className="grow prose">
          <strong>{name}</strong>
          <p title={schedule.cron_expr}>
            {inWords(schedule.cron_expr)} <span className="faint">({schedule.timezone})</span>
          </p>
        </div>
        <Switch
          bare
          label={`${name} is on`}
          checked={schedule.enabled}
          onValue={(enabled) => act.mutate(() => ask(routes.patch({ enabled })))}
        />
      </div>
      <p className="clamp faint schedule-prompt">{schedule.prompt}</p>
      <Standing schedule={schedule} />
      {last_error && !history && (
        <Notice tone="warn">
          <Reason text={last_error} />
        </Notice>
      )}
      <Failure error={act.error} />
      <div className="row">
        <Button compact icon={Play} disabled={act.isPending} onClick={() => act.mutate(run)}>
          Run now
        </Button>
        <Button
          compact
          variant="quiet"
          icon={HistoryIcon}
          aria-expanded={history}
          onClick={() => showHistory(!history)}
        >
          History
        </Button>
        <span className="grow" />
        <IconButton
          compact
          icon={Pencil}
          label={`Edit ${name}`}
          onClick={() => openDialog(<ScheduleDialog id={id} schedule={schedule} />)}
        />
        <RemoveButton name={name} remove={() => ask(routes.delete()).then(() => refresh("schedules"))}>
          It never runs again. To stop it for a while, switch it off instead.
        </RemoveButton>
      </div>
      {history && <History schedule={schedule} />}
    </article>
  );
}

export function SchedulesTab({ id }: { id: string }): ReactNode {
  const query = useLiveQuery(
    ["schedules", id],
    () => ask(server.workspaces({ id }).schedules.get()),
    (event) => changesList("schedules", id)(event) || (event.workspace_id === id && event.event.startsWith("CRON_")),
  );
  const add = (
    <Button icon={Plus} className="self-start" onClick={() => openDialog(<ScheduleDialog id={id} />)}>
      New schedule
    </Button>
  );
  return (
    <Loaded query={query} what="the schedules">
      {(schedules) =>
        schedules.length === 0 ? (
          <Empty icon={CalendarClock} title="No schedules yet" actions={add}>
            Send this agent a prompt at set times, such as a report each weekday morning.
          </Empty>
        ) : (
          <div className="stack">
            {schedules.map((schedule) => (
              <ScheduleCard key={schedule.id} schedule={schedule} />
            ))}
            {add}
          </div>
        )
      }
    </Loaded>
  );
}
