import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useId } from "react";
import type { Schedule } from "../../src/protocol/schedule.ts";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { TextArea, TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { Reason } from "../design/notice.tsx";
import { refresh } from "../state/queries.ts";
import { useSettled } from "../state/settled.ts";
import { inWords } from "./in-words.ts";

const USUAL = {
  Hourly: "0 * * * *",
  Daily: "0 9 * * *",
  Weekdays: "0 9 * * 1-5",
  Weekly: "0 9 * * 1",
  Monthly: "0 9 1 * *",
};
const ZONES = [...new Set(["UTC", ...Intl.supportedValuesOf("timeZone")])];

function Runs({ runs, timezone }: { runs: string[]; timezone: string }): ReactNode {
  // The server may know a zone that this browser does not.
  const timeZone = ZONES.find((zone) => zone.toLowerCase() === timezone.toLowerCase());
  const format = new Intl.DateTimeFormat(undefined, {
    timeZone,
    weekday: "short",
    month: "short",
    day: "numeric",
    year: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    hourCycle: "h23",
    timeZoneName: "short",
  });
  return (
    <ol className="next-runs faint small" aria-label="Next runs">
      {runs.map((run) => (
        <li key={run}>{format.format(new Date(run))}</li>
      ))}
    </ol>
  );
}

/** The server works the runs out, so that they are the ones it will make, clock changes included. */
function Preview(props: { expression: string; zone: string; refused: boolean }): ReactNode {
  const cron_expr = useSettled(props.expression.trim());
  const timezone = useSettled(props.zone.trim() || "UTC");
  const { data } = useQuery({
    queryKey: ["cron", cron_expr, timezone],
    queryFn: async () => ({
      ...(await ask(server.admin.schedules.preview.get({ query: { cron_expr, timezone } }))),
      words: inWords(cron_expr),
      timezone,
    }),
    placeholderData: keepPreviousData,
  });
  if (data?.error && props.refused) return null;
  return (
    <div className="schedule-preview prose" role="status">
      {data?.error && <Reason text={data.error} />}
      {data && !data.error && (
        <>
          <strong>{data.words}</strong>
          <Runs runs={data.runs} timezone={data.timezone} />
        </>
      )}
    </div>
  );
}

export function ScheduleDialog({ id, schedule }: { id: string; schedule?: Schedule }): ReactNode {
  const zonesId = useId();
  const { schedules } = server.workspaces({ id });
  const draft = useDraft({
    initial: {
      name: schedule?.name ?? "",
      prompt: schedule?.prompt ?? "",
      cron_expr: schedule?.cron_expr ?? USUAL.Weekdays,
      timezone: schedule?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone,
    },
    named: { name: /^name|named/, prompt: /^prompt/, cron_expr: /cron/, timezone: /timezone/ },
    async save(fields) {
      await (schedule ? ask(schedules({ scheduleId: schedule.id }).patch(fields)) : ask(schedules.post(fields)));
      await refresh("schedules");
    },
  });
  const [cron, zone] = [draft.bind("cron_expr"), draft.bind("timezone")];
  return (
    <FormDialog title={schedule ? "Edit the schedule" : "New schedule"} action="Save" draft={draft}>
      <TextField label="Name" data-first placeholder="Morning report" {...draft.bind("name")} />
      <TextArea label="Prompt" required hint="The agent gets this message at each run." {...draft.bind("prompt")} />
      <div className="stack tight">
        <div className="field-pair">
          <TextField
            label="Cron expression"
            required
            className="mono"
            hint="Minute, hour, day, month, weekday"
            {...cron}
          />
          <TextField label="Time zone" list={zonesId} placeholder="UTC" {...zone} />
        </div>
        <datalist id={zonesId}>
          {ZONES.map((name) => (
            <option key={name} value={name} />
          ))}
        </datalist>
        <div className="row wrap">
          {Object.entries(USUAL).map(([label, expression]) => (
            <Button key={label} compact onClick={() => cron.onValue(expression)}>
              {label}
            </Button>
          ))}
        </div>
      </div>
      <Preview expression={cron.value} zone={zone.value} refused={Boolean(cron.error ?? zone.error)} />
    </FormDialog>
  );
}
